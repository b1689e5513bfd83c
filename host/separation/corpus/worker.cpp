#include "host/separation/corpus/worker.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <future>

#include "host/separation/driver/blocks.hpp"
#include "host/separation/driver/clips.hpp"
#include "host/separation/driver/footprint.hpp"
#include "host/system/memory.hpp"
#include "unweave/analyze.hpp"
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
      limit_(engine.state(), stages.budget.batch_bytes),
      callers_cancellation_point_(engine.state().backend->cancellation_point) {
  settings_.record_costs = draws_pictures(stages.store.job());
  engine.state().backend->keep_freed_memory(stages.budget.batch_bytes >=
                                            3 * std::max(limit_.bytes(), kMostBlockBytes));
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
  for (std::vector<TaskPointer> tasks;
       stages_.to_separate.take([&](auto& queue) { tasks = pack(queue); }); tasks.clear()) {
    if (stages_.stopping) continue;
    for (const TaskPointer& task : tasks) task->record.backend = engine_.backend();
    if (!tasks.front()->is_large) {
      separate_batch(std::exchange(tasks, {}));
    } else if (stages_.attempt(*tasks.front(), [&] { separate_large(tasks.front()); })) {
      stages_.to_write.push(std::move(tasks.front()));
    }
  }
}

// The oldest task, and those of its rate and channels that are nearest to it in length. Items of a
// batch share their kernels' launches, so the shorter ones would wait for the longest.
std::vector<TaskPointer> Worker::pack(std::deque<TaskPointer>& queue) const {
  const AudioShape oldest = queue.front()->record.shape;
  std::vector<std::pair<Index, std::size_t>> candidates = {{0, 0}};
  for (std::size_t i = 1; i < queue.size() && !queue.front()->is_large; ++i) {
    const AudioShape shape = queue[i]->record.shape;
    if (!queue[i]->is_large && shape.sample_rate == oldest.sample_rate &&
        shape.channels == oldest.channels)
      candidates.emplace_back(std::abs(shape.frames - oldest.frames), i);
  }
  std::sort(candidates.begin(), candidates.end());
  const Index fair_share = ceil_div(std::ssize(queue), stages_.budget.workers);
  std::vector<TaskPointer> tasks;
  Index bytes = 0;
  for (const auto& [distance, i] : candidates) {
    bytes += queue[i]->footprint;
    if (!tasks.empty() && (bytes > limit_.bytes() || std::ssize(tasks) == fair_share)) break;
    tasks.push_back(std::move(queue[i]));
    if (limit_.is_enough(std::ssize(tasks), bytes)) break;
  }
  std::erase(queue, nullptr);
  return tasks;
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

void Worker::separate_whole(std::span<const TaskPointer> tasks,
                            std::span<const Audio* const> clips) {
  std::vector<Separation> separations = separate_clips(engine_.state(), clips, settings_);
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    tasks[i]->separation = std::move(separations[i]);
    if (settings_.record_costs && clips[i]->channels == 2)
      tasks[i]->histogram = find_directions(engine_, *clips[i]).histogram;
  }
}

void Worker::separate_each(std::span<const TaskPointer> tasks, std::span<const Audio* const> clips,
                           std::span<std::string> errors) {
  try {
    separate_whole(tasks, clips);
  } catch (const InputError& error) {
    const std::size_t half = tasks.size() / 2;
    if (half == 0) {
      errors.front() = error.what();
      return;
    }
    separate_each(tasks.first(half), clips.first(half), errors.first(half));
    separate_each(tasks.subspan(half), clips.subspan(half), errors.subspan(half));
  }
}

void Worker::separate_batch(std::vector<TaskPointer> tasks) {
  std::erase_if(tasks, [&](const TaskPointer& task) {
    return !stages_.attempt(*task, [&] { admit(task->footprint); });
  });
  while (!tasks.empty() && !stages_.stopping) {
    std::vector<const Audio*> clips;
    std::vector<Index> footprints;
    for (const TaskPointer& task : tasks) {
      clips.push_back(&task->samples.start());
      footprints.push_back(task->footprint);
    }
    std::vector<std::string> errors(tasks.size());
    Index finished = 0;
    Index computed = 0;
    const auto work = [&](IndexRange part) {
      separate_each(std::span(tasks).subspan(part.first, part.count),
                    std::span(clips).subspan(part.first, part.count),
                    std::span(errors).subspan(part.first, part.count));
      computed = part.first + part.count;
    };
    const auto pass_on = [&] {
      for (; finished < computed; ++finished) {
        TaskPointer task = std::move(tasks[finished]);
        errors[finished].empty() ? void(stages_.to_write.push(std::move(task)))
                                 : stages_.fail(*task, errors[finished]);
      }
    };
    try {
      limit_.run(footprints, work, pass_on);
    } catch (...) {
      // It is the first unfinished task that ran out of memory alone, if that is the cause.
      if (finished < std::ssize(tasks) && tasks[finished])
        stages_.attempt(*tasks[finished], [] { throw; });
      ++finished;
    }
    tasks.erase(tasks.begin(), tasks.begin() + std::min(finished, std::ssize(tasks)));
  }
}

void Worker::separate_large(const TaskPointer& large) {
  Task& task = *large;
  const AudioShape shape = task.record.shape;
  task.writer = std::make_unique<TrackWriter>(stages_.store, task.input, shape);
  if (takes_blocks(shape, settings_)) return separate_long(task);
  admit(task.footprint);
  const Audio mixture = task.samples.read({0, shape.frames});
  const Audio* const clips[] = {&mixture};
  limit_.run(
      {task.footprint},
      [&](IndexRange) {
        separate_whole({&large, 1}, clips);
      },
      [] {});
  task.writer->add(task.separation.stems,
                   [&](IndexRange range) { return task.samples.read(range); });
  for (Stem& stem : task.separation.stems) stem.audio = {};
}

void Worker::separate_long(Task& task) {
  const LongRecording recording{task.record.shape,
                                [&](IndexRange range) { return task.samples.read(range); },
                                [&](Index bytes, Index most_bytes) { admit(bytes, most_bytes); }};
  UnderWay under_way(stages_, recording.shape);
  Channel<std::vector<Stem>> pieces(ceil_div(limit_.bytes(), kMostBlockBytes));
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
    LongSeparation result = separate_in_blocks(engine_.state(), recording, settings_, limit_,
                                               [&](std::vector<Stem> piece) {
                                                 if (!pieces.push(std::move(piece)))
                                                   writing.get();  // throws what ended it
                                               });
    task.separation = std::move(result.separation);
    task.histogram = std::move(result.histogram);
  }
  writing.get();
}

}  // namespace unweave
