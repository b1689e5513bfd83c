#pragma once

#include "host/corpus/clocks/alignment.hpp"
#include "host/corpus/inputs/inputs.hpp"
#include "host/io/audio/read.hpp"
#include "kernels/batch.hpp"

namespace unweave {

using Readers = std::vector<std::shared_ptr<AudioReader>>;

/// Reads the chosen channels of an input's sources as one recording. A source that ends early goes
/// on as silence: for up to half a second, or for any time among a folder's files or a meeting's
/// arrays. Throws InputError, naming the sources that do not fit.
class SideBySide {
 public:
  /// With a reader for each source, or null if that is not used. The last ones may be missing.
  SideBySide(const Input& input, const Readers& readers);

  /// That of the first source. Files that are to be aligned are resampled to it.
  int sample_rate() const { return members_.front().reader->sample_rate(); }
  int channels() const { return channels_; }
  /// Fewer frames at the end, and none after it.
  Audio read(Index most_frames);
  /// The first source's, with its speakers only if it stands alone and whole.
  Metadata metadata() const;
  /// Asked after the end. Where there are several sources, each warning names its own.
  std::vector<std::string> warnings(bool of_padding = true) const;
  /// Asked after the end: those that have any of the `picked` channels, or else all.
  std::vector<JoinedFile> files(std::span<const Index> picked) const;

  struct Channel {
    std::string file;  ///< as in JoinedFile
    std::string name;  ///< that without its extension, and with a number if it has several
    Metadata metadata;
  };
  /// One for each channel, if they come from several files.
  std::vector<Channel> channels_of_files() const;

 private:
  struct Member {
    std::shared_ptr<AudioReader> reader;
    std::string name;
    NextFrames read;
    int channels;
    bool is_whole;     ///< no channels are chosen from it
    Index frames = 0;  ///< that it has given
  };

  const Member& longest() const;

  std::vector<Member> members_;
  int channels_ = 0;
  bool pads_;
  std::string unread_;  ///< the first source without a reader
};

}  // namespace unweave
