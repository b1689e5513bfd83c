// A shard whose tracks are being separated. Their files wait on the disk until the last is done.
#pragma once

#include <fcntl.h>

#include "host/corpus/pipeline/task.hpp"
#include "host/corpus/shards/layouts.hpp"

namespace unweave {

/// A folder in the workspace, which goes with all that it holds.
class Scratch {
 public:
  explicit Scratch(Workspace& workspace) : path_(workspace.new_name()) {}
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    if (is_made_) std::filesystem::remove_all(path_, ignored);
  }

  /// It is made when it is first asked for.
  const std::filesystem::path& path() {
    if (!is_made_) std::filesystem::create_directory(path_);
    is_made_ = true;
    return path_;
  }

 private:
  std::filesystem::path path_;
  std::atomic<bool> is_made_ = false;
};

/// One that this process has claimed. Each of its tracks has its own elements to write to.
struct OpenShard {
  OpenShard(ShardJob own_job, Claim own_claim, Workspace& workspace)
      : job(std::move(own_job)),
        claim(std::move(own_claim)),
        scratch(workspace),
        notes(job.positions.count),
        files(job.positions.count),
        unsettled(job.positions.count) {}

  /// Thousands of shards may be open, so none keeps a descriptor.
  Descriptor spool() { return {scratch.path() / "spool", O_RDWR | O_CREAT}; }

  ShardJob job;
  Claim claim;
  Scratch scratch;
  std::vector<TrackNote> notes;
  std::vector<std::vector<SpooledFile>> files;
  std::atomic<Index> spooled_bytes = 0;
  std::atomic<Index> unsettled;
  std::atomic<bool> is_final = true;  ///< no track has failed for a cause that may pass
};

/// Committing them spools them, and hands the track's note to `settle`.
std::unique_ptr<Drafts> spooled_drafts(Task& task, Stages& stages, OpenShard& shard,
                                       std::function<void(TrackNote)> settle);

}  // namespace unweave
