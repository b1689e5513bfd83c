#pragma once

#include <optional>

#include "host/io/audio/metadata.hpp"
#include "host/io/audio/shape.hpp"
#include "host/io/audio/sound_file.hpp"
#include "unweave/audio.hpp"

namespace unweave {

/// 4 GiB, less room for the header. More samples than that make an RF64 file.
constexpr std::int64_t kMostWavBytes = 0xffff0000;

/// Writes a file piece by piece. Throws InputError, with `name` before the cause.
class AudioWriter {
 public:
  AudioWriter(const std::filesystem::path& path, std::filesystem::path name, AudioShape shape,
              AudioFormat format, std::int64_t most_wav_bytes = kMostWavBytes,
              const Metadata& metadata = {});

  void write(const Audio& piece);
  /// Returns how many samples had to be clipped.
  std::int64_t close();

 private:
  void naming_failures(const std::function<void()>& step) const;

  std::filesystem::path name_;
  float steps_;  ///< of an integer type from 0 to full scale; 0 for floats
  std::int64_t clipped_ = 0;
  Descriptor file_;
  std::optional<SoundFile> sound_;
  std::function<void()> complete_;  ///< what is left to do once that is closed
};

/// Throws InputError, with the cause alone, if the format cannot hold such audio.
void check_writable(AudioShape shape, AudioFormat format);

}  // namespace unweave
