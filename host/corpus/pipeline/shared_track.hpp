// A long track that every worker may help with.
#pragma once

#include <condition_variable>
#include <list>
#include <mutex>

#include "host/corpus/output/saved_blocks.hpp"

namespace unweave {

/// Hands out the blocks that are not saved yet, from the first on.
class SharedTrack {
 public:
  SharedTrack(const Recording& recording, const Plan& plan, const SavedBlocks& saved, Index workers,
              const CancellationPoint& cancellation_point);

  /// Separates one batch. False if none is left. A failure ends the track, and is thrown by `take`.
  bool work(Driver& driver);
  /// Waits for a block.
  Result take(Index block);
  /// Ends the track because of the exception that is being handled.
  void fail();
  /// Hands out no more, and waits for the batches that are under way.
  void close();

 private:
  const Recording& recording_;
  const Plan& plan_;
  const SavedBlocks& saved_;
  Index workers_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Index> left_;
  std::vector<bool> is_saved_;
  Index under_way_ = 0;
  std::exception_ptr failure_;
};

/// Where workers with nothing of their own to do find such tracks.
class BlockQueue {
 public:
  /// The track is on offer until the result ends, which closes it.
  std::shared_ptr<const void> offer(std::shared_ptr<SharedTrack> track);
  /// Does a batch of the oldest track that has one left, or returns false.
  bool help(Driver& driver);

  /// Workers that have a track of their own, which they may yet offer.
  std::atomic<int> leaders = 0;

 private:
  std::mutex mutex_;
  std::list<std::shared_ptr<SharedTrack>> tracks_;
};

}  // namespace unweave
