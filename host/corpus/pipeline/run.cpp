#include "host/corpus/pipeline/run.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <chrono>
#include <system_error>

#include "host/corpus/pipeline/pipeline.hpp"
#include "host/corpus/pipeline/run_results.hpp"
#include "host/system/files.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

using Clock = std::chrono::steady_clock;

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
    const Configuration configuration(job_.settings);
    Naming naming(job_, configuration);
    const Inputs inputs(job_, cancellation_point);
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
    if (!summary_.stopped) tell_of_earlier_releases();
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
    if (report.error.empty()) count_confidence(report.confidence);
    if (outcome.is_of_earlier_release) ++of_earlier_releases_;
    if (report_) report_(report);
  }

  void count_confidence(std::optional<double> confidence) {
    if (!confidence) ++unknown_confidences_;
    if (confidence && *confidence < kDoubtfulBelow) ++summary_.doubtful;
    if (has_low_confidence(job_, confidence)) ++summary_.low_confidence;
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
  CorpusSummary summary_;
};

}  // namespace

CorpusSummary run_corpus(std::span<Engine> engines, const CorpusJob& job,
                         const SinkMaker& make_sink, const Reporter& report) {
  return CorpusRun(job, make_sink, report).run(engines);
}

}  // namespace unweave
