#pragma once

#include <array>

#include "host/io/audio/decoder.hpp"
#include "host/io/audio/shape.hpp"
#include "host/io/audio/sound_file.hpp"
#include "unweave/audio.hpp"

namespace unweave {

/// Throws Unavailable once an input has given nothing for `most_seconds`, unless that is 0.
void check_silence(double silent_seconds, double most_seconds = kInputTimeoutSeconds);

/// Where what comes through a pipe is kept, since decoders seek, and how to stop waiting for it.
struct Spooling {
  std::filesystem::path folder = {};
  WaitCallback on_wait = [](double silent_seconds) { check_silence(silent_seconds); };
};

/// The streams of a MUSDB `.stem.mp4`. The path `SONG.stem.mp4/bass` names one of them.
constexpr std::array<const char*, 5> kStemStreams = {"mixture", "drums", "bass", "other", "vocals"};
bool has_stem_streams(const std::filesystem::path& path);

/// Reads a file piece by piece. Throws InputError, naming the file and the cause.
class AudioReader {
 public:
  explicit AudioReader(const std::filesystem::path& path, const Spooling& spooling = {});
  /// For a file that is open already. `name` stands for it in messages.
  AudioReader(Descriptor file, std::filesystem::path name, const Spooling& spooling);

  int sample_rate() const { return decoder_->sample_rate; }
  int channels() const { return decoder_->channels; }
  /// Fewer frames at the end of the file, and none after it.
  Audio read(std::int64_t most_frames);
  /// False, with nothing changed, in a format that cannot do it exactly.
  bool seek(std::int64_t frame);
  /// What is wrong with a file that could be read all the same. It does not name the file.
  const std::string& warning() const { return decoder_->warning; }

  const Metadata& metadata() const { return decoder_->metadata; }

  /// That of the file which is read, whatever has taken its name since. Empty for a pipe.
  const std::string& stamp() const { return stamp_; }

 private:
  void check_unchanged() const;
  void start(const Spooling& spooling, int stream = 0);
  void naming_failures(const std::function<void()>& step) const;

  std::filesystem::path name_;
  Descriptor file_;
  struct stat opened_ {};
  std::string stamp_;
  std::unique_ptr<Decoder> decoder_;
};

/// Roughly the bytes that a file's samples would take, without decoding it. 0 if it is missing.
double decoded_bytes_hint(const std::filesystem::path& path);

/// Decodes a file and keeps none of it.
AudioShape measure_audio(const std::filesystem::path& path);

}  // namespace unweave
