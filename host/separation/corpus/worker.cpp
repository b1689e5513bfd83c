#include "host/separation/corpus/worker.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <future>

#include "host/system/memory.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// A long track's part in the run's progress, until its outcome takes over.
class UnderWay {
 public:
  UnderWay(Stages& stages, AudioShape shape) : stages_(stages), shape_(shape) {}
  UnderWay(const UnderWay&) = delete;
  UnderWay& operator=(const UnderWay&) = delete;
  ~UnderWay() { advance(-frames_); }

  void advance(Index frames) {
    frames_ += frames;
    stages_.tracks_under_way += static_cast<double>(frames) / static_cast<double>(shape_.frames);
    stages_.seconds_under_way += static_cast<double>(frames) / shape_.sample_rate;
  }

 private:
  Stages& stages_;
  AudioShape shape_;
  Index frames_ = 0;
};

}  // namespace

Worker::Worker(Stages& stages, Engine& engine)
    : stages_(stages),
      engine_(engine),
      settings_(stages.store.job().settings),
      driver_(engine.state(), settings_, stages.budget.batch_bytes,
              draws_pictures(stages.store.job())),
      callers_cancellation_point_(engine.state().backend->cancellation_point) {
  engine.state().backend->keep_freed_memory(stages.budget.batch_bytes >=
                                            3 * std::max(driver_.batch_bytes(), kMostBlockBytes));
  engine.state().backend->cancellation_point = {
      .check =
          [&stages] {
            stages.cancellation_point();
            trim_memory_above(stages.budget.total / 8 * 5);
          },
      .from_any_thread = true};
}

Worker::~Worker() {
  engine_.state().backend->cancellation_point = std::move(callers_cancellation_point_);
  engine_.state().backend->keep_freed_memory(true);
}

void Worker::run() {
  std::vector<TaskPointer> tasks;
  const auto take_share = [&](std::deque<TaskPointer>& queue) {
    tasks = driver_.take_batch(
        queue, ceil_div(std::ssize(queue), stages_.budget.workers),
        [](const TaskPointer& task) { return task->is_large ? nullptr : &task->samples.start(); });
  };
  for (; stages_.to_separate.take(take_share); tasks.clear()) {
    if (stages_.stopping) continue;
    for (const TaskPointer& task : tasks) task->record.backend = engine_.backend();
    if (Task& first = *tasks.front(); !takes_blocks(first.record.shape, settings_)) {
      separate_batch(tasks);
    } else if (stages_.attempt(first, [&] { separate_long(first); })) {
      stages_.to_write.push(std::move(tasks.front()));
    }
  }
}

void Worker::admit(Index bytes, Index most_bytes) {
  const Budget& budget = stages_.budget;
  if (bytes <= budget.batch_bytes) return;
  const Index needed = budget.total_for(std::max(bytes, most_bytes)) / kMiB;
  if (bytes > kMostBlockBytes + kMostBlockBytes / 10) {
    throw InputError(fmt::format(
        "with these settings it needs --max-memory {}M{}", needed,
        settings_.save_factors == true ? ", since --save-factors takes it in one piece" : ""));
  }
  if (stages_.warned_of_budget.exchange(true)) return;
  stages_.notify(fmt::format(
      "one clip or block at a time may take up to {}M, which is more than --max-memory", needed));
}

void Worker::separate_batch(std::span<TaskPointer> tasks) {
  // Only a track that comes alone may be over the budget, or lie on the disk.
  Task& first = *tasks.front();
  Audio large;
  const auto prepare = [&] {
    admit(driver_.footprint(first.record.shape));
    if (first.is_large) large = first.samples.read({0, first.record.shape.frames});
  };
  if (!stages_.attempt(first, prepare)) return;
  std::vector<const Audio*> clips;
  for (const TaskPointer& task : tasks)
    clips.push_back(task->is_large ? &large : &task->samples.start());
  const auto pass_on = [&](Index i, Result result) {
    Task& task = *tasks[i];
    task.result = std::move(result);
    if (!task.is_large || stages_.attempt(task, [&] { task.write_stems(stages_.store); }))
      stages_.to_write.push(std::move(tasks[i]));
  };
  driver_.separate(clips, pass_on, [&](Index i) { stages_.attempt(*tasks[i], [] { throw; }); });
}

void Worker::separate_long(Task& task) {
  task.writer = std::make_unique<TrackWriter>(stages_.store, task.input, task.record.shape);
  const LongRecording recording{task.record.shape,
                                [&](IndexRange range) { return task.samples.read(range); },
                                [&](Index bytes, Index most_bytes) { admit(bytes, most_bytes); }};
  UnderWay under_way(stages_, recording.shape);
  Channel<std::vector<Stem>> pieces(ceil_div(driver_.batch_bytes(), kMostBlockBytes));
  const auto closing = [&] {
    return std::shared_ptr<void>(nullptr, [&](void*) { pieces.close(); });
  };
  std::future<void> writing = std::async(std::launch::async, [&] {
    const auto on_exit = closing();
    while (const auto piece = pieces.pop()) {
      task.writer->add(*piece, recording.read);
      under_way.advance(piece->front().audio.frames());
    }
  });
  {
    const auto on_exit = closing();
    task.result = driver_.separate_in_blocks(recording, [&](std::vector<Stem> piece) {
      if (!pieces.push(std::move(piece))) writing.get();  // throws what ended it
    });
  }
  writing.get();
}

}  // namespace unweave
