#pragma once

#include "host/corpus/output/naming.hpp"
#include "host/corpus/output/record.hpp"
#include "host/driver/driver.hpp"
#include "host/io/storage/workspace.hpp"

namespace unweave {

/// The finished blocks of a long track. They lie in the workspace until the track is whole, so a
/// later run goes on from them. Each has a checksum in the place of a flush. It needs the track's
/// claim, and throws InputError.
class SavedBlocks {
 public:
  /// Removes those that were made from other audio, with other settings or on another `processor`,
  /// whose preview might put the stems in another order.
  SavedBlocks(const Workspace& workspace, const CorpusJob& job, const std::string& track,
              const Record& record, const std::string& processor, const Layout& layout);

  void save(Index block, const Result& result) const;
  /// Nothing if it is missing or damaged.
  std::optional<Result> load(Index block) const;

  static void remove_all(const Workspace& workspace, const std::string& track);

 private:
  std::filesystem::path path_of(Index block) const;

  std::filesystem::path folder_;
  std::string key_;
};

}  // namespace unweave
