#include "host/corpus/pipeline/pipeline.hpp"

#include <thread>

#include "host/corpus/pipeline/loader.hpp"
#include "host/corpus/pipeline/worker.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// Calls work(engine) with that of a run's worker: the engines in turn, and then further lanes of
/// theirs. False if such a lane does not start, as for lack of memory.
bool with_lane(std::span<Engine> engines, Index worker, const std::function<void(Engine&)>& work) {
  Engine& first = engines[worker % engines.size()];
  std::optional<Engine> further;
  try {
    if (worker >= std::ssize(engines)) further = first.state().new_lane();
  } catch (const Error&) {
    return false;
  }
  work(further ? *further : first);
  return true;
}

/// The third stage.
void write_tracks(Stages& stages) {
  while (const std::optional<TaskPointer> next = stages.to_write.pop()) {
    Task& task = **next;
    stages.attempt(task, [&] {
      if (!task.writer) {
        // Waiting stems are saved even after a stop, but hundreds of pictures would take too long.
        if (draws_pictures(stages.job)) stages.cancellation_point();
        task.write_stems(stages);
      }
      task.record.method = task.result.separation.method;
      task.record.calibration = task.result.calibration;
      task.record.settings = stages.settings.in_effect(task.record);
      task.writer->finish(task.result.separation, task.result.histogram, task.record);
    });
  }
}

}  // namespace

void run_pipeline(Stages& stages, std::span<Engine> engines,
                  const std::function<void(const Outcome&)>& take,
                  const std::function<void()>& tick) {
  Loader loader(stages);
  // Later stages start first, so that if a thread cannot be had, all that run are still drained.
  const auto start = [&](std::vector<std::jthread>& threads, const std::function<void()>& body) {
    if (!stages.stopping)
      stages.guard([&] { threads.emplace_back([&stages, body] { stages.guard(body); }); });
  };
  std::jthread conductor([&] {
    std::vector<std::jthread> writers;
    std::vector<std::jthread> workers;
    std::vector<std::jthread> loaders;
    for (Index i = 0; i < stages.budget.writers; ++i) start(writers, [&] { write_tracks(stages); });
    for (Index i = 0; i < stages.budget.workers; ++i) {
      start(workers, [&, i] {
        const auto work = [&](Engine& lane) { stages.guard([&] { Worker(stages, lane).run(); }); };
        if (!with_lane(engines, i, work)) return;
        while (stages.to_separate.pop()) {
        }  // what a worker that failed has left
      });
    }
    for (Index i = 0; i < stages.budget.loaders; ++i) start(loaders, [&] { loader.run(); });
    loaders.clear();
    stages.to_separate.close();
    workers.clear();
    stages.to_write.close();
    writers.clear();
    stages.outcomes.close();
  });
  constexpr auto kPatience = std::chrono::milliseconds(50);
  for (std::deque<Outcome> ready;
       stages.outcomes.take(kPatience, [&](auto& queue) { ready.swap(queue); }); ready.clear()) {
    for (const Outcome& outcome : ready) stages.guard([&] { take(outcome); });
    stages.guard(tick);
    // Waking for each outcome would take longer than passing over a finished track does.
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

}  // namespace unweave
