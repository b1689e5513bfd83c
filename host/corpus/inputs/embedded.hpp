#pragma once

#include <list>
#include <mutex>

#include "host/io/audio/read.hpp"
#include "host/io/lists/shard_index.hpp"

struct gzFile_s;  // NOLINT(readability-identifier-naming): zlib's own name

namespace unweave {

/// Takes audio out of Kaldi archives and tar shards. For any thread.
class EmbeddedAudio {
 public:
  /// A nameless file that holds only the source's audio. Throws InputError or std::system_error.
  Descriptor extract(const Source& source, const Spooling& spooling);
  /// The same for a member that a list names.
  Descriptor extract(const std::filesystem::path& shard, const std::string& member,
                     const Spooling& spooling);

 private:
  /// A gzipped shard can only be read onwards, so the places where reading has stopped are kept.
  struct Cursor {
    std::string archive;  ///< its identity and its path
    std::shared_ptr<gzFile_s> file;
  };

  Cursor cursor_before(const Source& source, const Descriptor& archive);

  ShardIndices indices_;
  std::mutex mutex_;
  std::list<Cursor> idle_;  ///< the last used first
};

}  // namespace unweave
