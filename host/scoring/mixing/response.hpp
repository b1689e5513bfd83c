#pragma once

#include "host/io/audio/audio_source.hpp"

namespace unweave {

/// The ways from one position in a room to each microphone.
class Response {
 public:
  /// Resamples it to that rate. Throws InputError, naming the file.
  Response(const std::filesystem::path& file, int sample_rate);

  /// What is wrong with a file that could be read all the same.
  const std::string& warning() const { return warning_; }

  /// What the microphones get of a source with one channel, until it has died away. One gain, for
  /// all of them, is left open. A long one is kept in `folder`.
  AudioSource image_of(const AudioSource& source, const std::filesystem::path& folder) const;

 private:
  Audio taps_;
  Index margin_ = 0;  ///< frames at each end of the taps, which hold the ringing of the resampler
  std::string warning_;
};

}  // namespace unweave
