#pragma once

#include <atomic>
#include <list>
#include <map>
#include <mutex>

#include "host/corpus/inputs/embedded.hpp"
#include "host/corpus/inputs/side_by_side.hpp"
#include "host/io/audio/read.hpp"
#include "host/io/audio/sample_store.hpp"

namespace unweave {

/// An input's audio, from its start to its end. Throws InputError.
struct AudioStream {
  std::function<Audio(Index most_frames)> read;        ///< none after the end
  std::function<std::vector<std::string>()> warnings;  ///< asked after the end
  int sample_rate = 0;
  int channels = 0;
  std::vector<std::string> stamps = {};  ///< of the files that it reads; see Record::Origin
  Metadata metadata = {};
  std::shared_ptr<const SideBySide> sources = {};  ///< if it reads straight from them
  bool is_from_start = true;
};

/// Another thread is stuck on the recording of this segment, which is to be tried again later.
struct RecordingIsStuck {};

/// After so long without audio, the other inputs no longer wait for one.
constexpr double kStuckSeconds = 1;

/// Opens files, commands and standard input, joins channels, and cuts segments. For any thread.
class StreamOpener {
 public:
  /// A recording that cannot seek is decoded once for all its segments, and so many are kept.
  /// The files after the last `picked` channel may be broken.
  StreamOpener(std::size_t kept_recordings, const std::optional<std::vector<Index>>& picked);

  /// `stamps` are those of its files at present.
  AudioStream open(const Input& input, const std::vector<std::string>& stamps,
                   const Spooling& spooling);

 private:
  struct Recording {
    std::string key;  ///< its sources, and their stamps
    std::timed_mutex mutex;
    std::atomic<bool> is_stuck = false;
    bool can_seek = false;
    std::optional<SampleStore> samples;
    std::vector<std::string> warnings;
    std::vector<std::string> stamps;
    Metadata metadata;
  };

  std::shared_ptr<AudioReader> open_source(const Input& input, const Source& source,
                                           const Spooling& spooling);
  /// Null for a source that is not used, and none from one that is broken and not needed.
  Readers open_sources(const Input& input, const Spooling& spooling);
  /// Of an input that is no mix.
  AudioStream open_plain(const Input& input, const std::vector<std::string>& stamps,
                         const Spooling& spooling);
  AudioStream from(const Input& input, const std::vector<std::string>& stamps,
                   const Spooling& spooling);
  /// Leaves it either decoded or known to seek. Throws what the first attempt threw.
  void prepare(Recording& recording, const Input& input, const Spooling& spooling);
  std::shared_ptr<Recording> find_or_add(const std::string& key);

  std::size_t most_kept_;
  Index channels_needed_;
  EmbeddedAudio embedded_;
  std::mutex mutex_;
  std::list<std::shared_ptr<Recording>> kept_;  ///< the last used first
  std::map<std::string, std::exception_ptr> failures_;
};

/// The sum of a mix's parts, as Lhotse forms it. open(part) gives a part's segment from its start,
/// and is called twice where levels must be measured first. Throws InputError.
AudioStream mixed_stream(const Mix& mix, const std::function<AudioStream(const MixPart&)>& open);

}  // namespace unweave
