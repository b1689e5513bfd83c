#pragma once

#include "host/io/storage/workspace.hpp"
#include "host/separation/corpus/naming.hpp"
#include "host/separation/corpus/record.hpp"
#include "host/separation/driver/driver.hpp"

namespace unweave {

/// The finished stretches of a long track. They lie in the workspace until the track is whole, so a
/// later run goes on from them. Each has a checksum in the place of a flush. It needs the track's
/// claim, and throws InputError.
class KeptStretches {
 public:
  /// Removes those that were made from other audio, with other settings or on another `processor`,
  /// whose preview might put the stems in another order.
  KeptStretches(const Workspace& workspace, const CorpusJob& job, const std::string& track,
                const Record& record, const std::string& processor, const Layout& layout);

  void save(Index stretch, const Result& result) const;
  /// Nothing if it is missing or damaged.
  std::optional<Result> load(Index stretch) const;

  static void remove_all(const Workspace& workspace, const std::string& track);

 private:
  std::filesystem::path path_of(Index stretch) const;

  std::filesystem::path folder_;
  std::string key_;
};

}  // namespace unweave
