#include <fmt/core.h>

#include <optional>

#include "tools/command.hpp"
#include "tools/json.hpp"
#include "unweave/corpus.hpp"
#include "unweave/error.hpp"

namespace unweave::cli {
namespace {

Container parse_container(const std::string& text) {
  if (text == "wav") return Container::wav;
  if (text == "flac") return Container::flac;
  throw UsageError("--format must be wav or flac, not '" + text + "'");
}

SampleType parse_sample_type(const std::string& text) {
  if (text == "16") return SampleType::int16;
  if (text == "24") return SampleType::int24;
  if (text == "float") return SampleType::float32;
  throw UsageError("--bits must be 16, 24 or float, not '" + text + "'");
}

class Separate final : public Command {
 public:
  Separate() : Command("separate", "Split recordings into stems") {
    add_inputs("Audio files, or folders to search recursively", job_.inputs);
    add_output_options();
    for (const SettingDescription& setting : describe_settings())
      add_setting(setting, job_.settings);
    add_engine_options(engine_);
    add_flag("--json", "Print a summary object on standard output", json_);
    footer = "Methods:\n";
    for (const MethodDescription& method : describe_methods()) {
      footer += fmt::format("  {:<16}{}\n", method.name, method.summary);
    }
    footer +=
        "\nExamples:\n"
        "  unweave separate song.flac -o stems\n"
        "  unweave separate stereo.wav -n auto\n"
        "  unweave separate corpus/ -o stems -n 3 --format flac --backend cuda";
  }

  ExitStatus run() override {
    const bool flac = job_.format.container == Container::flac;
    job_.format.sample_type = bits_.value_or(flac ? SampleType::int24 : SampleType::float32);
    check_settings(job_.settings);
    Engine engine = start_engine(engine_);
    // Said with the first result, so that a refused call or file is the only line.
    bool announced = false;
    const CorpusSummary summary = separate_corpus(engine, job_, [&](const TrackReport& track) {
      if (!track.error.empty()) return say(track.error);
      if (!std::exchange(announced, true)) say("using " + describe(engine));
      if (!track.remark.empty()) say(track.remark);
      for (const std::string& warning : track.warnings) say(warning);
    });
    print(summary, engine);
    return summary.failed > 0 ? kSomeFailed : kSuccess;
  }

 private:
  void add_output_options() {
    add_value("-o,--output", "DIR", "Where the stems go (default: separated)",
              [this](const std::string& text) { job_.output = text; });
    add_value("--filename", "TEMPLATE", "A stem's path below DIR (default: " + job_.filename + ")",
              [this](const std::string& text) { job_.filename = text; });
    add_value("--format", "wav|flac", "Of the stems (default: wav)",
              [this](const std::string& text) { job_.format.container = parse_container(text); });
    add_value("--bits", "16|24|float", "Of the stems (default: float, or 24 for flac)",
              [this](const std::string& text) { bits_ = parse_sample_type(text); });
    add_flag("--plot", "Also draw each result, as overview.png", job_.plot);
    add_flag("--report", "The same, and write DIR/report.html to see and hear the run",
             job_.report);
    add_value("--stems", "LIST", "Write only these stems, such as source_1,source_3",
              [this](const std::string& text) { job_.stems = split_list(text); });
  }

  void print(const CorpusSummary& summary, const Engine& engine) const {
    if (summary.done > 0) {
      say(fmt::format("{} done, {} failed: {:.1f} s of audio in {:.2f} s; the stems are in {}",
                      summary.done, summary.failed, summary.audio_seconds, summary.wall_seconds,
                      job_.output.string()));
    }
    if (!json_) return;
    print_json({{"done", summary.done},
                {"skipped", summary.skipped},
                {"failed", summary.failed},
                {"audio_seconds", summary.audio_seconds},
                {"wall_seconds", summary.wall_seconds},
                {"backend", engine.backend()},
                {"device", engine.device()}});
  }

  CorpusJob job_;
  std::optional<SampleType> bits_;
  EngineOptions engine_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> separate_command() {
  return std::make_unique<Separate>();
}

}  // namespace unweave::cli
