#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <optional>
#include <utility>

#include "tools/command.hpp"
#include "tools/json.hpp"
#include "tools/progress.hpp"
#include "tools/signals.hpp"
#include "unweave/corpus.hpp"
#include "unweave/error.hpp"

namespace unweave::cli {
namespace {

/// Such as 512M, 1.5G or 2GiB. Every unit is a power of 1024, as in Slurm.
std::int64_t parse_size(const std::string& flag, const std::string& text) {
  const std::size_t digits = std::min(text.find_first_not_of("0123456789."), text.size());
  std::string unit = text.substr(digits);
  for (char& c : unit) c = static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
  const std::size_t power = unit.empty() ? 0 : std::string_view("BKMGT").find(unit[0]);
  if (digits > 0 && power != std::string::npos &&
      (unit.size() <= 1 || unit.substr(1) == "B" || unit.substr(1) == "IB")) {
    const double bytes =
        std::ldexp(parse_number(flag, text.substr(0, digits)), 10 * static_cast<int>(power));
    if (bytes >= 1 && bytes < 1e18) return static_cast<std::int64_t>(bytes);
  }
  throw UsageError(fmt::format("{} must be a size such as 512M or 2G, not '{}'", flag, text));
}

std::vector<std::string> texts_of(const std::vector<std::filesystem::path>& paths) {
  return {paths.begin(), paths.end()};
}

class Separate final : public Command {
 public:
  Separate() : Command("separate", "Split recordings into stems") {
    add_input_options();
    add_guide_options();
    add_output_options();
    add_run_options();
    for (const SettingDescription& setting : describe_settings())
      add_setting(setting, job_.settings);
    options.push_back({"--no-dereverb", Option::Takes::nothing, "",
                       "Leave the reverberation in, which gss otherwise takes out",
                       [this](const std::string&) { job_.settings.dereverb = false; }});
    add_engine_options(engine_, &devices_);
    add_flag("--json", "Print a summary object on standard output", json_);
    footer = "Methods:\n";
    for (const MethodDescription& method : describe_methods()) {
      footer += fmt::format("  {:<16}{}\n", method.name, method.summary);
    }
    footer +=
        "\nExamples:\n"
        "  unweave separate song.flac -o stems\n"
        "  unweave separate stereo.wav -n auto\n"
        "  unweave separate meeting/ --join-channels --channels 0,2,4 -n 3\n"
        "  unweave separate meetings/ --rttm turns/ -o speakers\n"
        "  unweave separate corpus/ -o stems -n 3 --format flac --backend cuda\n"
        "  unweave separate --list data/train/wav.scp --method speech --stems speech --shard 0/8";
  }

  ExitStatus run() override {
    const bool takes_flac = job_.turns && bits_ != "float";
    job_.format = parse_audio_format(container_.value_or(takes_flac ? "flac" : "wav"), bits_);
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
    if (summary.stopped) return static_cast<ExitStatus>(kStopped + stop_signal());
    return summary.failed > 0 ? kSomeFailed : kSuccess;
  }

 private:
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
      return stop_signal() == 0;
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

  void add_input_options() {
    add_inputs("Audio files, tar shards, folders to search recursively, or - for standard input",
               job_.inputs);
    options.back().required = false;
    add_flag("--join-channels",
             "Make one track of each folder's files, as its channels: CH2 comes before CH10",
             job_.join_channels);
    add_value("--list", "FILE",
              "Inputs from a list: paths, Kaldi, NeMo, Lhotse, SpeechBrain, CSV or TSV; repeatable",
              [this](const std::string& text) { job_.lists.emplace_back(text); });
    options.back().takes = Option::Takes::many_values;
    add_value("--root", "DIR",
              "Where a list's paths start; entries without an id are named by their path below it",
              [this](const std::string& text) { job_.root = text; });
    add_flag("--allow-commands", "Run the shell commands that a list gives in place of files",
             job_.allow_commands);
    options.push_back({"--no-segments", Option::Takes::nothing, "",
                       "Take whole Kaldi recordings, though they have segments",
                       [this](const std::string&) { job_.use_segments = false; }});
  }

  void add_guide_options() {
    const auto path_into = [](const char* flag, std::filesystem::path& path) {
      return [flag, &path](const std::string& text) {
        if (text.empty()) throw UsageError(std::string(flag) + " cannot be empty");
        path = text;
      };
    };
    add_value("--rttm", "PATH", "Who speaks when, in a file or a folder: a stem for each speaker",
              path_into("--rttm", job_.rttm));
    add_flag("--turns", "Write a file for each turn of a meeting, and not for each speaker",
             job_.turns);
    add_value("--guide", "DIR", "Another separator's stems, to be made better",
              path_into("--guide", job_.guide));
  }

  void add_run_options() {
    add_value("--shard", "I/N", "Do share I of N, counted from 0", [this](const std::string& text) {
      const std::size_t slash = text.find('/');
      if (slash == std::string::npos)
        throw UsageError("--shard must be I/N, such as 0/4, not '" + text + "'");
      job_.shards = parse_whole("N of --shard I/N", text.substr(slash + 1), 1, 1'000'000);
      job_.shard = parse_whole("I of --shard I/N", text.substr(0, slash), 0, job_.shards - 1);
    });
    add_value("--input-timeout", "SECONDS",
              fmt::format("Fail an input whose pipe, command or ffmpeg gives nothing for so long; "
                          "0 never does (default: {})",
                          kInputTimeoutSeconds),
              [this](const std::string& text) {
                job_.input_timeout = parse_number("--input-timeout", text);
              });
    add_flag("--overwrite", "Also redo the tracks that are finished", job_.overwrite);
    add_value(
        "--max-memory", "SIZE",
        "A budget, such as 2G (default: half of the machine's or the cgroup's)",
        [this](const std::string& text) { job_.max_memory = parse_size("--max-memory", text); });
  }

  void add_output_options() {
    add_value("-o,--output", "DIR", "Where the stems go (default: separated)",
              [this](const std::string& text) { job_.output = text; });
    add_value("--filename", "TEMPLATE", "A stem's path below DIR (default: " + job_.filename + ")",
              [this](const std::string& text) { job_.filename = text; });
    add_value("--format", "wav|flac", "Of the stems (default: wav, or flac for --turns)",
              [this](const std::string& text) { container_ = text; });
    add_value("--bits", "16|24|float", "Of the stems (default: float, or 24 for flac)",
              [this](const std::string& text) { bits_ = text; });
    add_flag("--tar", "Write tar shards, and no folders", job_.tar);
    add_value("--tar-samples", "N",
              "Tracks in each of those, unless they come in shards (default: 1000, or 1 meeting)",
              [this](const std::string& text) {
                job_.tar_samples = parse_whole("--tar-samples", text, 1, 1'000'000);
              });
    add_flag("--plot", "Also draw each result, as overview.png", job_.plot);
    add_flag("--report", "The same, and write DIR/report.html to see and hear the run",
             job_.report);
    add_value("--stems", "LIST", "Write only these stems, such as source_1,source_3",
              [this](const std::string& text) { job_.stems = parse_selection("--stems", text); });
    add_value("--min-confidence", "X",
              "Leave tracks below X, from 0 to 1, out of the lists of outputs, and list them apart",
              [this](const std::string& text) {
                job_.min_confidence = parse_number("--min-confidence", text);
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
          "{} done, {} skipped, {} failed: {:.1f} s of audio in {:.2f} s; the stems are in {}",
          summary.done, summary.skipped, summary.failed, summary.audio_seconds,
          summary.wall_seconds, job_.output.string()));
      say_confidence(summary);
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
      say(fmt::format("stopped by signal {}; the same command does what is left", stop_signal()));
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

  CorpusJob job_;
  std::optional<std::string> container_;
  std::optional<std::string> bits_;
  EngineOptions engine_;
  std::vector<int> devices_;
  bool json_ = false;
  std::optional<TrackReport> first_;  ///< of those that did not fail
};

}  // namespace

std::unique_ptr<Command> separate_command() {
  return std::make_unique<Separate>();
}

}  // namespace unweave::cli
