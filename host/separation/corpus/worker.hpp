#pragma once

#include "host/core/batch_limit.hpp"
#include "host/separation/corpus/task.hpp"

namespace unweave {

/// The second stage: keeps one engine busy with batches of short tracks, or with a long one.
class Worker {
 public:
  Worker(Stages& stages, Engine& engine);
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker();

  /// Until the queue is closed and empty.
  void run();

 private:
  std::vector<TaskPointer> pack(std::deque<TaskPointer>& queue) const;
  /// Throws InputError if so large a footprint must not be tried. The budget that it advises also
  /// holds `most_bytes`, which the footprint may yet grow to.
  void admit(Index bytes, Index most_bytes = 0);
  void separate_batch(std::vector<TaskPointer> tasks);
  void separate_whole(std::span<const TaskPointer> tasks, std::span<const Audio* const> clips);
  /// The same, but a clip that cannot be separated gets its cause in `errors`, and costs the others
  /// nothing.
  void separate_each(std::span<const TaskPointer> tasks, std::span<const Audio* const> clips,
                     std::span<std::string> errors);
  void separate_large(const TaskPointer& large);
  void separate_long(Task& task);

  Stages& stages_;
  Engine& engine_;
  Settings settings_;
  BatchLimit limit_;
  Interruption callers_cancellation_point_;
};

}  // namespace unweave
