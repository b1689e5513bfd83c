#pragma once

#include "host/corpus/pipeline/task.hpp"
#include "host/driver/joiner.hpp"

namespace unweave {

/// The second stage: keeps one engine busy with batches of short tracks, or with a long one. With
/// neither, it helps another worker with its long one.
class Worker {
 public:
  Worker(Stages& stages, Engine& engine);
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker();

  /// Until the queue is closed and empty, and no worker has a track left.
  void run();

 private:
  /// Freed arrays are kept for reuse only if the budget has room for them beside so many bytes.
  void expect_arrays_of(Index bytes);
  /// Throws InputError if so large a footprint must not be tried. The budget that it advises also
  /// holds `most_bytes`, which the footprint may yet grow to.
  void admit(Index bytes, Index most_bytes = 0);
  void separate_batch(std::span<TaskPointer> tasks);
  void separate(std::span<TaskPointer> tasks);
  void separate_long(Task& task);
  /// With every worker that is free, from the blocks that an earlier run has left.
  Result separate_shared(Task& task, const Recording& recording, const Plan& plan,
                         const StemSink& sink);

  Stages& stages_;
  Engine& engine_;
  Driver driver_;
  Interruption callers_cancellation_point_;
  bool has_begun_ = false;
};

}  // namespace unweave
