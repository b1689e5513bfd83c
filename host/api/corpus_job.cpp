// A corpus job: the flag, help and field of each option, for the command and Python alike; its run.
#include <fmt/format.h>

#include <cmath>

#include "host/corpus/pipeline/run.hpp"
#include "host/corpus/shards/tar_sink.hpp"
#include "host/system/flags.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"
#include "unweave/corpus.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// Such as 512M, 1.5G or 2GiB. Every unit is a power of 1024, as in Slurm.
std::int64_t parse_size(const std::string& flag, const std::string& text) {
  const std::size_t digits = std::min(text.find_first_not_of("0123456789."), text.size());
  const std::string unit = lower_case(text.substr(digits));
  const std::size_t power = unit.empty() ? 0 : std::string_view("bkmgt").find(unit[0]);
  if (digits > 0 && power != std::string::npos &&
      (unit.size() <= 1 || unit.substr(1) == "b" || unit.substr(1) == "ib")) {
    const double bytes =
        std::ldexp(parse_number(flag, text.substr(0, digits)), 10 * static_cast<int>(power));
    if (bytes >= 1 && bytes < 1e18) return static_cast<std::int64_t>(bytes);
  }
  throw UsageError(fmt::format("{} must be a size such as 512M or 2G, not '{}'", flag, text));
}

constexpr int kLeastRate = 1000;
constexpr int kMostRate = 384000;

struct Draft : CorpusJob {
  std::optional<std::string> container;
  std::optional<std::string> bits;
};

using Text = const std::string&;
/// It gets the flag too, for its messages.
using Setter = std::function<void(Draft&, Text, Text)>;

struct JobOption {
  std::string name;
  std::string placeholder;
  std::string help;
  Setter set;
};

template <class T, class Owner>
Setter into(T Owner::*field) {
  return [field](Draft& job, Text flag, Text text) {
    if constexpr (std::is_same_v<T, bool>) {
      job.*field = text != "false";
    } else if constexpr (std::is_same_v<T, double>) {
      job.*field = parse_number(flag, text);
    } else {
      if (text.empty() && (flag == "--rttm" || flag == "--guide" || flag == "--score"))
        throw UsageError(flag + " cannot be empty");
      job.*field = text;
    }
  };
}

void set_shard(Draft& job, Text /*flag*/, Text text) {
  const std::size_t slash = text.find('/');
  if (slash == std::string::npos)
    throw UsageError("--shard must be I/N, such as 0/4, not '" + text + "'");
  job.shards = parse_whole("N of --shard I/N", text.substr(slash + 1), 1, 1'000'000);
  job.shard = parse_whole("I of --shard I/N", text.substr(0, slash), 0, job.shards - 1);
}

std::vector<JobOption> job_options() {
  return {
      {"join-channels", "",
       "Make one track of each folder's files, as its channels: CH2 comes before CH10",
       into(&Draft::join_channels)},
      {"no-align", "", "Take joined files as they are, though their starts or clocks may differ",
       [](Draft& job, Text, Text text) { job.align = text == "false"; }},
      {"list", "FILE",
       "Inputs from a list: paths, Kaldi, NeMo, Lhotse, SpeechBrain, CSV or TSV; repeatable",
       [](Draft& job, Text, Text text) { job.lists.emplace_back(text); }},
      {"root", "DIR",
       "Where a list's paths start; entries without an id are named by their path below it",
       into(&Draft::root)},
      {"allow-commands", "", "Run the shell commands that a list gives in place of files",
       into(&Draft::allow_commands)},
      {"no-segments", "", "Take whole Kaldi recordings, though they have segments",
       [](Draft& job, Text, Text text) { job.use_segments = text == "false"; }},
      {"rate", "HZ", "Resample the inputs first, so that the stems have this rate",
       [](Draft& job, Text flag, Text text) {
         job.sample_rate = static_cast<int>(parse_whole(flag, text, kLeastRate, kMostRate));
       }},
      {"rttm", "PATH", "Who speaks when, in a file or a folder: a stem for each speaker",
       into(&Draft::rttm)},
      {"turns", "", "Write a file for each turn of a meeting, and not for each speaker",
       into(&Draft::turns)},
      {"guide", "DIR", "Another separator's stems, to be made better", into(&Draft::guide)},
      {"score", "PATH", "A MIDI file, or a folder of them: a stem for each part",
       into(&Draft::score)},
      {"output", "DIR", "Where the stems go (default: separated)", into(&Draft::output)},
      {"filename", "TEMPLATE", "A stem's path below DIR (default: " + CorpusJob().filename + ")",
       into(&Draft::filename)},
      {"format", "wav|flac", "Of the stems (default: wav, or flac for --turns)",
       into(&Draft::container)},
      {"bits", "16|24|float", "Of the stems (default: float, or 24 for flac)", into(&Draft::bits)},
      {"tar", "", "Write tar shards, and no folders", into(&Draft::tar)},
      {"tar-samples", "N",
       "Tracks in each of those, unless they come in shards (default: 1000, or 1 meeting)",
       [](Draft& job, Text flag, Text text) {
         job.tar_samples = parse_whole(flag, text, 1, 1'000'000);
       }},
      {"plot", "", "Also draw each result, as overview.png", into(&Draft::plot)},
      {"report", "", "The same, and write DIR/report.html to see and hear the run",
       into(&Draft::report)},
      {"stems", "LIST", "Write only these stems, such as source_1,source_3",
       [](Draft& job, Text flag, Text text) { job.stems = parse_selection(flag, text); }},
      {"min-confidence", "X",
       "Leave tracks below X, from 0 to 1, out of the lists of outputs, and list them apart",
       into(&Draft::min_confidence)},
      {"shard", "I/N", "Do share I of N, counted from 0", set_shard},
      {"input-timeout", "SECONDS",
       fmt::format("Fail an input whose pipe, command or ffmpeg gives nothing for so long; 0 never "
                   "does (default: {})",
                   kInputTimeoutSeconds),
       into(&Draft::input_timeout)},
      {"overwrite", "", "Also redo the tracks that are finished", into(&Draft::overwrite)},
      {"max-memory", "SIZE",
       "A budget, such as 2G (default: half of the machine's or the cgroup's)",
       [](Draft& job, Text flag, Text text) { job.max_memory = parse_size(flag, text); }},
  };
}

}  // namespace

std::vector<SettingDescription> describe_job_options(bool of_diarize) {
  const Names of_stems = {"rttm", "turns",       "guide",  "filename", "format",         "bits",
                          "tar",  "tar-samples", "report", "stems",    "min-confidence", "score"};
  std::vector<SettingDescription> all;
  for (JobOption& own : job_options()) {
    if (of_diarize && own.name == "output")
      own.help = "Where the RTTM files go (default: diarized)";
    if (of_diarize && own.name == "plot") own.help = "Also draw each recording's turns";
    if (!of_diarize || !contains(of_stems, own.name))
      all.push_back({own.name, own.placeholder, own.help, own.name == "list"});
  }
  return all;
}

CorpusJob parse_job(const std::vector<std::pair<std::string, std::string>>& flags) {
  const std::vector<JobOption> options = job_options();
  Draft job;
  for (const auto& [name, text] : flags)
    find_named(options, name, "an option").set(job, "--" + name, text);
  job.format = parse_audio_format(
      job.container.value_or(job.turns && job.bits != "float" ? "flac" : "wav"), job.bits);
  return static_cast<CorpusJob&>(job);
}

CorpusSummary separate_corpus(std::span<Engine> engines, const CorpusJob& job,
                              const Reporter& report) {
  if (engines.empty()) throw UsageError("a corpus run needs an engine");
  if (!(job.input_timeout >= 0)) throw UsageError("--input-timeout cannot be negative");
  if (!(job.min_confidence >= 0) || job.min_confidence > 1)
    throw UsageError(
        fmt::format("--min-confidence must be from 0 to 1, not {}", job.min_confidence));
  if (job.sample_rate != 0 && (job.sample_rate < kLeastRate || job.sample_rate > kMostRate))
    throw UsageError(fmt::format("--rate must be from {} to {}, not {}", kLeastRate, kMostRate,
                                 job.sample_rate));
  if (job.tar_samples < 0) throw UsageError("--tar-samples cannot be negative");
  if (job.tar && job.report)
    throw UsageError(
        "--tar does not go with --report, whose page cannot play what is in a shard; --plot puts "
        "each picture there");
  if (job.tar && job.filename != CorpusJob().filename)
    throw UsageError(
        "--tar does not go with --filename, since readers of shards need KEY.STEM.EXT");
  return run_corpus(engines, job, job.tar ? tar_sink : folder_sink, report);
}

CorpusSummary separate_corpus(Engine& engine, const CorpusJob& job, const Reporter& report) {
  return separate_corpus(std::span(&engine, 1), job, report);
}

}  // namespace unweave
