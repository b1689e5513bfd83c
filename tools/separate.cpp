#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <atomic>
#include <cmath>
#include <csignal>
#include <ctime>
#include <optional>
#include <utility>

#include "tools/command.hpp"
#include "tools/progress.hpp"
#include "tools/rows.hpp"
#include "unweave/corpus.hpp"
#include "unweave/error.hpp"

namespace unweave::cli {
namespace {

std::atomic<int> stop_signal = 0;  ///< the first that came, or 0
std::atomic<std::time_t> stop_time = 0;

void note_signal(int signal) {
  constexpr std::time_t kPatienceSeconds = 2;
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  if (stop_signal == 0) {
    stop_time = now.tv_sec;
    stop_signal = signal;
  } else if (signal == stop_signal && now.tv_sec - stop_time > kPatienceSeconds) {
    _exit(128 + signal);
  }
}

/// From now on SIGINT, SIGTERM, SIGHUP and SIGUSR1 are only noted, so that work can end cleanly.
/// One that is repeated two seconds later ends the process at once.
void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = note_signal;
  action.sa_flags = SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM, SIGUSR1}) sigaction(signal, &action, nullptr);
  struct sigaction on_hangup {};
  sigaction(SIGHUP, nullptr, &on_hangup);
  if (on_hangup.sa_handler != SIG_IGN) sigaction(SIGHUP, &action, nullptr);  // unless under nohup
}

std::vector<std::string> texts_of(const std::vector<std::filesystem::path>& paths) {
  return {paths.begin(), paths.end()};
}

/// `separate`, or `diarize`, which is the same job without the stems.
class CorpusCommand final : public Command {
 public:
  explicit CorpusCommand(bool only_diarize)
      : Command(only_diarize ? "diarize" : "separate",
                only_diarize ? "Find who speaks when in meetings, from two microphones or more"
                             : "Split recordings into stems"),
        only_diarize_(only_diarize) {
    add_inputs("Audio files, tar shards, folders to search recursively, or - for standard input",
               inputs_);
    options.back().required = false;
    for (const SettingDescription& flag : describe_job_options(only_diarize))
      add_described(flag, [this](const std::string& name, const std::string& text) {
        flags_.emplace_back(name, text);
      });
    only_diarize ? add_diarize_settings() : add_separate_settings();
    add_engine_options(engine_, &devices_);
    add_flag("--json", "Print a summary object on standard output", json_);
  }

  ExitStatus run() override {
    if (only_diarize_) flags_.insert(flags_.begin(), {"output", "diarized"});
    job_ = parse_job(flags_);
    job_.only_diarize = only_diarize_;
    job_.inputs = inputs_;
    job_.settings = settings_;
    check_job(job_);
    if (job_.inputs.empty() && job_.lists.empty())
      throw UsageError("an input or a --list is needed (see --help)");
    catch_stop_signals();
    std::vector<Engine> engines;
    try {
      engines = start_engines(engine_, devices_, say);
    } catch (const BackendError& error) {
      throw UsageError(error.what());  // as in start_engine
    }
    const CorpusSummary summary = separate(engines);
    print(summary, engines);
    if (summary.stopped) return static_cast<ExitStatus>(kStopped + stop_signal);
    return summary.failed > 0 ? kSomeFailed : kSuccess;
  }

 private:
  void add_separate_settings() {
    for (const SettingDescription& setting : describe_settings()) add_setting(setting, settings_);
    options.push_back({"--no-dereverb", Option::Takes::nothing, "",
                       "Leave the reverberation in, which gss otherwise takes out",
                       [this](const std::string& text) { settings_.dereverb = text == "false"; }});
    footer = "Methods:\n";
    for (const MethodDescription& method : describe_methods()) {
      footer += fmt::format("  {:<16}{}\n", method.name, method.summary);
    }
    footer +=
        "\nExamples:\n"
        "  unweave separate song.flac -o stems\n"
        "  unweave separate stereo.wav -n auto\n"
        "  unweave separate meeting/ --join-channels --channels 0,2,4 -n 3\n"
        "  unweave separate meetings/ --join-channels --diarize --turns -o asr\n"
        "  unweave separate meetings/ --rttm turns/ -o speakers\n"
        "  unweave separate corpus/ -o stems -n 3 --format flac --backend cuda\n"
        "  unweave separate --list data/train/wav.scp --method speech --stems speech --shard 0/8";
  }

  void add_diarize_settings() {
    for (SettingDescription& setting : describe_settings()) {
      if (setting.name == "sources") setting.help = "How many people speak, if that is known";
      if (setting.name == "sources" || setting.name == "channels") add_setting(setting, settings_);
    }
    footer =
        "Examples:\n"
        "  unweave diarize meetings/ --join-channels -o turns\n"
        "  unweave diarize interview.wav -n 2 --plot";
  }

  CorpusSummary separate(std::span<Engine> engines) {
    constexpr int kMostRemarks = 20;
    ProgressDisplay display;
    CorpusJob job = job_;
    job.notice = [&](const std::string& text) { display.say(text); };
    // Said with the first result, so that a refused call or file is the only line.
    bool announced = false;
    const auto announce = [&] {
      if (!std::exchange(announced, true))
        display.say("using " + describe(engines.front()) +
                    (engines.size() > 1 ? fmt::format(" on {} GPUs", engines.size()) : ""));
    };
    job.progress = [&](const CorpusProgress& progress) {
      if (progress.under_way > 0) announce();
      display.update(progress);
      return stop_signal == 0;
    };
    int remarks = 0;
    return separate_corpus(engines, job, [&](const TrackReport& track) {
      if (!track.error.empty()) return display.say(track.error);
      if (!first_) first_ = track;
      if (track.skipped) return;
      announce();
      if (!track.remark.empty() && ++remarks <= kMostRemarks + 1)
        display.say(remarks <= kMostRemarks
                        ? track.remark
                        : "the other tracks' methods and angles are in their records");
      for (const std::string& warning : track.warnings) display.say(warning);
    });
  }

  /// The report of a run that had no other track.
  const TrackReport* only_track(const CorpusSummary& summary) const {
    const bool is_alone = summary.done + summary.skipped + summary.failed + summary.left == 1;
    return is_alone && first_ ? &*first_ : nullptr;
  }

  // A corpus may have thousands of doubts, so they are only counted.
  void say_confidence(const CorpusSummary& summary) const {
    const TrackReport* track = only_track(summary);
    std::string text = fmt::format("{} doubtful", summary.doubtful);
    if (track != nullptr && track->confidence) {
      text = fmt::format("its confidence is {:.3f}", *track->confidence) +
             (track->doubt.empty() ? "" : ", which is doubtful: " + track->doubt);
    }
    say(text + (summary.table.empty() ? "" : "; the table of tracks is " + summary.table.string()));
    if (summary.low_confidence_lists.empty()) return;
    say(fmt::format("{} below --min-confidence {}, listed apart in {}", summary.low_confidence,
                    job_.min_confidence, fmt::join(texts_of(summary.low_confidence_lists), ", ")));
  }

  void print(const CorpusSummary& summary, std::span<const Engine> engines) const {
    if (summary.done + summary.skipped > 0) {
      say(fmt::format(
          "{} done, {} skipped, {} failed: {:.1f} s of audio in {:.2f} s; the {} are in {}",
          summary.done, summary.skipped, summary.failed, summary.audio_seconds,
          summary.wall_seconds, only_diarize_ ? "turns" : "stems", job_.output.string()));
      if (!only_diarize_) say_confidence(summary);
    }
    if (!summary.passed_over_logs.empty())
      say(fmt::format("{} passed over; the reasons are in {}", summary.passed_over,
                      fmt::join(texts_of(summary.passed_over_logs), ", ")));
    if (!summary.report_page.empty()) {
      const std::string page = summary.report_page.string();
      if (job_.report) say("the report is " + page);
      if (!job_.report && summary.done > 0) say(page + " shows an earlier run; --report renews it");
    }
    // One input's failure has said it all.
    if (summary.done + summary.skipped + summary.failed > 1) {
      for (const std::filesystem::path& list : summary.failure_lists)
        say("the failures are listed in " + list.string());
    }
    if (summary.stopped)
      say(fmt::format("stopped by signal {}; the same command does what is left",
                      stop_signal.load()));
    if (json_) print_json(fields_of(summary, engines));
  }

  Fields fields_of(const CorpusSummary& summary, std::span<const Engine> engines) const {
    const Engine& engine = engines.front();
    Fields fields = {{"done", summary.done},
                     {"skipped", summary.skipped},
                     {"failed", summary.failed},
                     {"audio_seconds", summary.audio_seconds},
                     {"wall_seconds", summary.wall_seconds},
                     {"backend", engine.backend()},
                     {"device", engine.device()},
                     {"devices", std::int64_t{std::ssize(engines)}},
                     {"left", summary.left},
                     {"output_lists", texts_of(summary.output_lists)},
                     {"failure_lists", texts_of(summary.failure_lists)},
                     {"doubtful", summary.doubtful},
                     {"low_confidence", summary.low_confidence},
                     {"low_confidence_lists", texts_of(summary.low_confidence_lists)},
                     {"table", summary.table.string()},
                     {"passed_over", summary.passed_over}};
    if (const TrackReport* track = only_track(summary)) {
      fields.insert(fields.end(), {{"confidence", track->confidence.value_or(NAN)},
                                   {"doubt", track->doubt},
                                   {"levels", track->levels}});
    }
    return fields;
  }

  bool only_diarize_;
  CorpusJob job_;
  std::vector<std::filesystem::path> inputs_;
  std::vector<std::pair<std::string, std::string>> flags_;
  Settings settings_;
  EngineOptions engine_;
  std::vector<int> devices_;
  bool json_ = false;
  std::optional<TrackReport> first_;  ///< of those that did not fail
};

}  // namespace

std::unique_ptr<Command> separate_command() {
  return std::make_unique<CorpusCommand>(false);
}

std::unique_ptr<Command> diarize_command() {
  return std::make_unique<CorpusCommand>(true);
}

}  // namespace unweave::cli
