#pragma once

#include <list>
#include <mutex>

#include "host/audio/read.hpp"
#include "host/audio/samples.hpp"
#include "host/corpus/inputs.hpp"

namespace unweave {

/// An input's audio, from its start to its end. Throws InputError.
struct Stream {
  std::function<Audio(Index most_frames)> read;  ///< none after the end
  std::function<std::string()> warning;          ///< asked after the end
  int sample_rate = 0;
  int channels = 0;
};

/// Opens files, commands and standard input, joins channels, and cuts segments. For any thread.
class StreamOpener {
 public:
  /// A recording that cannot seek is decoded once for all its segments, and so many are kept.
  StreamOpener(Spooling spooling, std::size_t kept_recordings)
      : spooling_(std::move(spooling)), most_kept_(kept_recordings) {}

  Stream open(const Input& input);

 private:
  struct Decoded {
    std::string sources;
    std::mutex mutex;
    std::optional<Samples> samples;
    std::string warning;
  };

  std::shared_ptr<AudioReader> open(const Input& input, const Source& source) const;
  Stream whole(const Input& input) const;
  Stream from(const Input& input, double seconds);
  std::shared_ptr<Decoded> decoded(const Input& input, bool add_if_missing);

  Spooling spooling_;
  std::size_t most_kept_;
  std::mutex mutex_;
  std::list<std::shared_ptr<Decoded>> kept_;  ///< the last used first
};

}  // namespace unweave
