#include "host/corpus/pipeline/run.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <chrono>
#include <system_error>
#include <thread>

#include "host/corpus/pipeline/loader.hpp"
#include "host/corpus/pipeline/run_results.hpp"
#include "host/corpus/pipeline/worker.hpp"
#include "host/system/files.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

using Clock = std::chrono::steady_clock;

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

/// Runs loaders, workers and writers side by side until the shard is done or the run stops. On the
/// calling thread, `take` gets each outcome, and `tick` is called at least ten times a second.
/// What either throws stops the run, and is kept in `stages` like any other failure.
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
  constexpr auto kLongestWait = std::chrono::milliseconds(50);
  for (std::deque<Outcome> ready;
       stages.outcomes.take(kLongestWait, [&](auto& queue) { ready.swap(queue); }); ready.clear()) {
    for (const Outcome& outcome : ready) stages.guard([&] { take(outcome); });
    stages.guard(tick);
    // Waking for each outcome would take longer than passing over a finished track does.
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

class CorpusRun {
 public:
  CorpusRun(const CorpusJob& job, const SinkMaker& make_sink, const Reporter& report)
      : job_(with_implied_method(job)), make_sink_(make_sink), report_(report) {}

  CorpusSummary run(std::span<Engine> engines) {
    try {
      plan_and_work(engines);
    } catch (const Stopped&) {
      summary_.stopped = true;
    }
    summary_.wall_seconds = wall_seconds();
    return summary_;
  }

 private:
  void plan_and_work(std::span<Engine> engines) {
    const CancellationPoint cancellation_point = [this] { tick(); };
    const Configuration usual(job_.settings);
    const Naming checked(job_, usual);  // before the inputs are listed, which may take long
    const Inputs inputs(job_, cancellation_point);
    // Every shard of a Shar needs the same fields.
    const bool writes_shar =
        job_.tar && std::ranges::any_of(inputs.tar_shards(), [](const FoundShard& shard) {
          return shar_number(shard.path).has_value();
        });
    const Configuration configuration(job_.settings,
                                      writes_shar ? StemCount::fixed : StemCount::free);
    Naming naming(job_, configuration);
    const Budget budget(job_, engines, inputs.share_size());
    std::optional<Workspace> workspace;  // it outlasts the sink, which has claims in it
    const std::unique_ptr<Sink> sink = make_sink_(job_, naming, inputs, cancellation_point);
    for (const std::string& text : inputs.notices()) notice(text);
    summary_.left = tracks_ = inputs.share_size();
    count_passed_over(inputs);

    std::optional<Stages> opened;
    try {
      writing(job_.output, [&] { workspace.emplace(job_.output); });
      join(*workspace);
      writing(job_.output, [&] {
        sink->start(opened.emplace(job_, configuration, naming, *workspace, *sink, budget));
        if (!sink->add_earlier_outputs(job_)) return;
        naming.choose_outputs();
        notice(
            "the shards keep the stems and pictures that they have, unless --overwrite is given");
      });
    } catch (const InputError& error) {
      summary_.failed = std::max<Index>(std::exchange(summary_.left, 0), 1);
      if (report_) report_({job_.output, {}, {}, error.what()});
      return;
    }
    Stages& stages = *opened;
    RunResults results(inputs, stages);
    run_pipeline(
        stages, engines, [&](const Outcome& outcome) { count(outcome, results); },
        [&] { tick(&stages); });
    summary_.stopped = summary_.left > 0;
    if (!summary_.stopped) {
      tell_of_earlier_releases();
      tell_of_unjudged();
    }
    try {
      sink->finish(summary_);
      // After a stop there are only failures to list, and the callback would stop that too.
      results.write_lists(summary_, stages.stopping ? [] {} : cancellation_point);
      if (job_.report) results.write_report_page(summary_.left);
      std::error_code ignored;
      if (is_regular_file(results.report_page_path(), ignored))
        summary_.report_page = results.report_page_path();
    } catch (const InputError&) {
      stages.abort();
    }
    stages.rethrow_failure();
  }

  void join(const Workspace& workspace) const {
    std::string terms;
    for (const auto& [name, value] : given_settings(job_))
      terms += fmt::format("{}={}\n", name, value);
    // A shard is replaced whole, so there the choice of stems counts too.
    if (job_.tar) terms += fmt::format("tar {}", fmt::join(job_.stems, ","));
    if (!workspace.try_join(terms))
      throw UsageError("another run with other settings is writing to " + job_.output.string() +
                       "; wait for it to end, or choose another --output");
  }

  void count_passed_over(const Inputs& inputs) {
    for (const Inputs::Part& part : inputs.parts()) {
      const PassedOver& passed = part.list->passed_over;
      summary_.passed_over += passed.count;
      if (passed.count > 0)
        notice("passed over " + passed.first +
               (passed.count > 1 ? fmt::format("; and {} more", passed.count - 1) : ""));
    }
  }

  void count(const Outcome& outcome, RunResults& results) {
    const TrackReport& report = outcome.report;
    if (outcome.position < 0) return notice(report.remark);
    results.add(outcome);
    --summary_.left;
    ++(!report.error.empty() ? summary_.failed : report.skipped ? summary_.skipped : summary_.done);
    if (report.error.empty() && !report.skipped) summary_.audio_seconds += outcome.shape.seconds();
    if (report.error.empty()) count_confidence(report);
    if (outcome.is_of_earlier_release) ++of_earlier_releases_;
    if (report_) report_(report);
  }

  void count_confidence(const TrackReport& track) {
    if (!track.confidence) ++(track.levels.empty() ? unknown_confidences_ : unjudged_);
    if (track.confidence.value_or(1) < kDoubtfulBelow) ++summary_.doubtful;
    if (has_low_confidence(job_, track)) ++summary_.low_confidence;
  }

  void tell_of_earlier_releases() const {
    if (of_earlier_releases_ > 0)
      notice(
          fmt::format("an earlier release finished {} of the tracks, which stay as they are; "
                      "--overwrite redoes them",
                      of_earlier_releases_));
    if (unknown_confidences_ == 0 || job_.min_confidence == 0) return;
    notice(
        fmt::format("{} of the tracks have no confidence, so --min-confidence "
                    "lists them apart; to redo them, give that list to --list with --overwrite",
                    unknown_confidences_));
  }

  void tell_of_unjudged() const {
    if (unjudged_ > 0 && job_.min_confidence > 0)
      notice(fmt::format("their method gives no confidence, so --min-confidence keeps {} tracks",
                         unjudged_));
  }

  void notice(const std::string& text) const {
    if (job_.notice) job_.notice(text);
  }

  /// Throws Stopped if the job's callback says so.
  void tick(const Stages* stages = nullptr) {
    constexpr auto kInterval = std::chrono::milliseconds(90);
    if (!job_.progress || Clock::now() < next_tick_) return;
    next_tick_ = Clock::now() + kInterval;
    CorpusProgress progress{tracks_, summary_.done,          summary_.skipped, summary_.failed,
                            0,       summary_.audio_seconds, wall_seconds()};
    if (stages != nullptr) {
      progress.under_way = std::max<double>(stages->tracks_under_way, 0);
      progress.audio_seconds += std::max<double>(stages->seconds_under_way, 0);
    }
    if (!job_.progress(progress)) throw Stopped();
  }

  double wall_seconds() const {
    return std::chrono::duration<double>(Clock::now() - start_).count();
  }

  CorpusJob job_;
  const SinkMaker& make_sink_;
  const Reporter& report_;
  Clock::time_point start_ = Clock::now();
  Clock::time_point next_tick_ = start_;
  Index tracks_ = 0;
  Index of_earlier_releases_ = 0;
  Index unknown_confidences_ = 0;
  Index unjudged_ = 0;
  CorpusSummary summary_;
};

}  // namespace

CorpusSummary run_corpus(std::span<Engine> engines, const CorpusJob& job,
                         const SinkMaker& make_sink, const Reporter& report) {
  return CorpusRun(job, make_sink, report).run(engines);
}

}  // namespace unweave
