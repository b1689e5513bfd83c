#include "host/corpus/pipeline/worker.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <future>
#include <thread>

#include "host/system/memory.hpp"
#include "host/system/unavailable.hpp"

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

/// Without the CPU's threads, which change no result.
std::string processor_of(const Engine& engine) {
  const std::string device = engine.device();
  return engine.backend() == "cpu" ? device.substr(device.rfind(' ')) : engine.backend();
}

}  // namespace

Worker::Worker(Stages& stages, Engine& engine)
    : stages_(stages),
      engine_(engine),
      driver_(engine.state(), stages.configuration, stages.budget.batch_bytes,
              draws_pictures(stages.job)),
      callers_cancellation_point_(engine.state().backend->cancellation_point) {
  expect_arrays_of(kMostBlockBytes);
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
  constexpr auto kLookEvery = std::chrono::milliseconds(5);
  BlockQueue& block_queue = stages_.block_queue;
  for (bool has_helped = false;;) {
    std::vector<TaskPointer> tasks;
    std::shared_ptr<const void> leading;
    const auto take_share = [&](std::deque<TaskPointer>& queue) {
      tasks = driver_.take_batch(queue, ceil_div(std::ssize(queue), stages_.budget.workers),
                                 [](const TaskPointer& task) {
                                   return task->is_large ? AudioShape() : task->record.shape;
                                 });
      ++block_queue.leaders;
      leading = {&block_queue, [&block_queue](const void*) { --block_queue.leaders; }};
    };
    const bool is_open =
        stages_.to_separate.take(has_helped ? 0 * kLookEvery : kLookEvery, take_share);
    has_helped = tasks.empty() && block_queue.help(driver_);
    if (!tasks.empty() && !stages_.stopping) separate(tasks);
    if (is_open || has_helped) continue;
    if (block_queue.leaders == 0) return;
    std::this_thread::sleep_for(kLookEvery);
  }
}

void Worker::separate(std::span<TaskPointer> tasks) {
  for (const TaskPointer& task : tasks) task->record.backend = engine_.backend();
  Task& first = *tasks.front();
  if (!is_long(first.record.shape, stages_.configuration)) return separate_batch(tasks);
  if (stages_.attempt(first, [&] { separate_long(first); }))
    stages_.to_write.push(std::move(tasks.front()));
}

void Worker::expect_arrays_of(Index bytes) {
  const Index most = std::max({bytes, driver_.batch_bytes(), kMostBlockBytes});
  engine_.state().backend->keep_freed_memory(stages_.budget.batch_bytes >= 3 * most);
}

void Worker::admit(Index bytes, Index most_bytes) {
  const Budget& budget = stages_.budget;
  expect_arrays_of(bytes);
  if (bytes <= budget.batch_bytes) return;
  const Index needed = budget.total_for(std::max(bytes, most_bytes)) / kMiB;
  if (bytes > kMostBlockBytes + kMostBlockBytes / 10) {
    throw Unavailable(fmt::format(
        "with these settings it needs --max-memory {}M{}", needed,
        stages_.configuration.saves_factors ? ", since --save-factors takes it in one piece" : ""));
  }
  if (stages_.warned_of_budget.exchange(true)) return;
  stages_.notify(fmt::format(
      "one clip or block at a time may take up to {}M, which is more than --max-memory", needed));
}

void Worker::separate_batch(std::span<TaskPointer> tasks) {
  // Only a track that comes alone may be over the budget, or lie on the disk.
  Task& first = *tasks.front();
  if (!stages_.attempt(first, [&] { admit(driver_.footprint(first.record.shape)); })) return;
  // The first batches are small, while the loaders fill the queue.
  if (!first.is_large && !std::exchange(has_begun_, true)) {
    const Budget& budget = stages_.budget;
    const Index waiting =
        std::min({budget.tracks, budget.waiting_tracks,
                  budget.waiting_bytes / (first.record.shape.samples() * Index{sizeof(float)})});
    driver_.expect_clips(first.record.shape, ceil_div(waiting, budget.workers));
  }
  std::vector<AudioSource> clips;
  for (const TaskPointer& task : tasks) clips.push_back(task->samples.source());
  const auto pass_on = [&](Index i, Result result) {
    Task& task = *tasks[i];
    task.result = std::move(result);
    if (!task.is_large || stages_.attempt(task, [&] { task.write_stems(stages_); }))
      stages_.to_write.push(std::move(tasks[i]));
  };
  driver_.separate_clips(clips, pass_on,
                         [&](Index i) { stages_.attempt(*tasks[i], [] { throw; }); });
}

void Worker::separate_long(Task& task) {
  task.start_writing(stages_);
  const Recording recording{task.samples.source(), std::move(task.guidance)};
  if (stages_.job.only_diarize) {
    const auto [turns, warnings] = driver_.find_turns(recording.audio);
    task.result.separation = {.stems = {},
                              .method = kOnlyDiarize,
                              .warnings = warnings,
                              .confidence = NAN,
                              .turns = turns};
    return task.writer->add_without_stems(recording.audio);
  }
  const Plan plan =
      driver_.plan(recording, [&](Index bytes, Index most_bytes) { admit(bytes, most_bytes); });
  if (!plan.found_turns.empty()) {
    task.input = with_turns(task.input, plan.found_turns);
    stages_.naming.check_stems(task.input);
  }
  UnderWay under_way(stages_, task.record.shape);
  const StemSink sink =
      host_sink(task.record.shape, plan.layout, [&](const std::vector<Stem>& piece) {
        task.writer->add(piece, recording.audio.read);
        under_way.advance(piece.front().audio.frames());
      });
  try {
    task.result = plan.layout.blocks.size() == 1 ? separate_in_order(driver_, recording, plan, sink)
                                                 : separate_shared(task, recording, plan, sink);
  } catch (const InputError&) {
    // On a full disk, they would make every later track fail too.
    constexpr std::uintmax_t kLeastFreeBytes = 256 * kMiB;
    std::error_code ignored;
    if (std::filesystem::space(stages_.job.output, ignored).available < kLeastFreeBytes)
      SavedBlocks::remove_all(stages_.workspace, task.input.track);
    throw;
  }
}

Result Worker::separate_shared(Task& task, const Recording& recording, const Plan& plan,
                               const StemSink& sink) {
  const SavedBlocks saved(stages_.workspace, stages_.job, task.input.track, task.record,
                          processor_of(engine_), plan.layout);
  const auto track = std::make_shared<SharedTrack>(recording, plan, saved, stages_.budget.workers,
                                                   [&] { stages_.cancellation_point(); });
  const auto on_offer = stages_.block_queue.offer(track);
  std::future<Result> writing = std::async(std::launch::async, [&] {
    try {
      Joiner joiner(plan, sink);
      for (Index k = 0; k < std::ssize(plan.layout.blocks); ++k) {
        stages_.cancellation_point();
        joiner.add(track->take(k));
      }
      return joiner.finish();
    } catch (...) {
      track->fail();
      throw;
    }
  });
  while (track->work(driver_)) {
  }
  return writing.get();
}

}  // namespace unweave
