#include "unweave/mix.hpp"

#include <fmt/format.h>

#include <limits>

#include "tools/command.hpp"

namespace unweave::cli {
namespace {

class Mix final : public Command {
 public:
  Mix() : Command("mix", "Build test mixtures and their references from stems") {
    add_inputs("A file or folder for each source, or one folder to draw them all from",
               job_.inputs);
    add_text("-o,--output", "DIR", "Gets mixtures/ and references/ (default: mixed)", job_.output);
    add_whole("-n,--sources", "N", "In each mixture (default: one for each input, or 2)",
              job_.sources, 2, 64);
    add_whole("--count", "N", "How many mixtures (default: 1)", job_.count, 1, 1'000'000);
    add_ranges("--levels", "Of the sources in dB (default: equal)", job_.levels);
    add_ranges("--offsets", "When the sources start, in seconds (default: 0)", job_.offsets);
    add_ranges("--angles", "Pan the sources, from 0 degrees at the left to 90", job_.angles);
    add_value("--responses", "PATH",
              "Place the sources in a room, by impulse responses with a channel for each "
              "microphone: a file or folder for each source, or some to draw from",
              [this](const std::string& text) { job_.responses.emplace_back(text); });
    options.back().takes = Option::Takes::many_values;
    options.back().takes_all_that_follow = true;
    add_number("--seconds", "X", "Take a random excerpt of each stem (default: all of it)",
               job_.seconds);
    add_whole("--rate", "HZ", "Resample the stems", job_.sample_rate, 1000, 768'000);
    add_flag("--mono", "Mix each stem down to one channel", job_.mono);
    add_whole("--seed", "N", "Of everything that is drawn (default: 0)", job_.seed, 0,
              std::numeric_limits<std::int64_t>::max());
    footer =
        "A LIST has one value for all sources, or one for each. LOW:HIGH draws a value at "
        "random.\n\n"
        "Examples:\n"
        "  unweave mix violin.wav cello.wav bass.wav --angles 20,45,70\n"
        "  unweave mix ann.wav bob.wav --responses room/door.wav room/window.wav\n"
        "  unweave mix speech/ music/ --count 100 --seconds 8 --levels 0,-10:0 --mono --rate 16000";
  }

  ExitStatus run() override {
    int failed = 0;
    make_mixtures(job_, [&](const TrackReport& mixture) {
      for (const std::string& warning : mixture.warnings) say_once(warning);
      if (mixture.error.empty()) return;
      ++failed;
      say(mixture.error);
    });
    if (failed < job_.count)
      say(fmt::format("{} of {} mixtures are in {}", job_.count - failed, job_.count,
                      job_.output.string()));
    return failed > 0 ? kSomeFailed : kSuccess;
  }

 private:
  void add_ranges(const std::string& flag, const std::string& help, std::vector<Range>& ranges) {
    add_value(flag, "LIST", help, [flag, &ranges](const std::string& text) {
      for (const std::string& item : split_list(text)) {
        const std::size_t colon = item.find(':');
        ranges.push_back({parse_number(flag, item.substr(0, colon)),
                          parse_number(flag, item.substr(colon + 1))});
      }
    });
  }

  MixJob job_;
};

}  // namespace

std::unique_ptr<Command> mix_command() {
  return std::make_unique<Mix>();
}

}  // namespace unweave::cli
