#pragma once

#include "host/audio/sound_file.hpp"
#include "unweave/audio.hpp"

namespace unweave {

/// Throws InputError if the file is missing, forbidden, a folder or empty.
void check_readable(const std::filesystem::path& path);

/// Reads a file piece by piece. Throws InputError, naming the file and the cause.
class AudioReader {
 public:
  explicit AudioReader(const std::filesystem::path& path);

  int sample_rate() const { return info_.samplerate; }
  /// Fewer frames at the end of the file, and none after it.
  Audio read(std::int64_t most_frames);

 private:
  std::filesystem::path path_;
  SF_INFO info_{};
  SoundFile file_{nullptr, sf_close};
};

}  // namespace unweave
