#pragma once

#include <condition_variable>
#include <mutex>
#include <span>

#include "kernels/batch.hpp"
#include "unweave/corpus.hpp"

namespace unweave {

constexpr Index kMostWaitingTracks = 4096;

/// How a job's memory and threads are divided. None of it changes a result.
struct Budget {
  /// Throws UsageError if the job's limit leaves no room to work in.
  Budget(const CorpusJob& job, std::span<Engine> engines, Index track_count);

  /// The least limit, in steps of 16 MiB, that leaves each worker so many bytes.
  Index total_for(Index wanted_batch_bytes) const;

  Index total;
  Index tracks;
  Index loaders;
  Index workers;  ///< the engines in turn, and then further lanes of theirs
  Index writers;
  Index waiting_bytes;   ///< for audio that waits for a worker, and stems that wait for a writer
  Index waiting_tracks;  ///< each holds a lock, and the kernel searches a list of those
  Index most_small_samples;  ///< a track with more is separated alone
  Index batch_bytes;         ///< for each worker

 private:
  /// Sets the loaders, the workers and their bytes.
  void divide();

  Index helpers_;
  Index engines_;
};

/// Bytes that threads wait their turn for. A request for more than all is met once all are free.
class BytePool {
 public:
  explicit BytePool(Index bytes) : total_(bytes), free_(bytes) {}

  /// They return when the last copy of the result ends.
  std::shared_ptr<const void> reserve(Index bytes);

 private:
  Index total_;
  Index free_;
  std::mutex turn_;  ///< keeps small requests from passing a large one for ever
  std::mutex mutex_;
  std::condition_variable freed_;
};

}  // namespace unweave
