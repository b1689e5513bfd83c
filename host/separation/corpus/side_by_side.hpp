#pragma once

#include "host/io/audio/read.hpp"
#include "host/separation/corpus/inputs.hpp"
#include "kernels/batch.hpp"

namespace unweave {

using Readers = std::vector<std::shared_ptr<AudioReader>>;

/// Reads an input's sources as the channels of one recording. Where they are a folder's files or a
/// meeting's arrays, those that end early go on as silence. Throws InputError, naming the sources
/// that do not fit.
class SideBySide {
 public:
  /// With a reader for each source.
  SideBySide(const Input& input, const Readers& readers);

  int sample_rate() const { return members_.front().reader->sample_rate(); }
  int channels() const { return channels_; }
  /// Fewer frames at the end, and none after it.
  Audio read(Index most_frames);
  /// Asked after the end. Where there are several sources, each warning names its own.
  std::vector<std::string> warnings() const;

 private:
  struct Member {
    std::shared_ptr<AudioReader> reader;
    std::string name;
    Index frames = 0;  ///< that it has given
  };

  const Member& longest() const;

  std::vector<Member> members_;
  int channels_ = 0;
  bool pads_;
};

}  // namespace unweave
