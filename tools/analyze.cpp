#include "unweave/analyze.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "tools/command.hpp"
#include "tools/rows.hpp"
#include "unweave/error.hpp"

namespace unweave::cli {
namespace {

using Column = std::pair<const char*, double Disjointness::*>;

constexpr std::array<Column, 7> kMeasures = {{{"wdo", &Disjointness::wdo},
                                              {"psr", &Disjointness::psr},
                                              {"sir", &Disjointness::sir},
                                              {"binary_sdr", &Disjointness::binary_sdr},
                                              {"binary_gain", &Disjointness::binary_gain},
                                              {"ratio_sdr", &Disjointness::ratio_sdr},
                                              {"ratio_gain", &Disjointness::ratio_gain}}};

constexpr std::array<Column, 2> kStereoMeasures = {
    {{"wiener_sdr", &Disjointness::wiener_sdr}, {"wiener_gain", &Disjointness::wiener_gain}}};

Fields fields_of(const Disjointness& result, const Rows& rows) {
  Fields fields = {{"track", result.track}, {"transform", result.transform}, {"size", result.size}};
  std::string note;
  for (const auto& [name, value] : kMeasures) {
    fields.emplace_back(name, result.*value);
    if (!std::isfinite(result.*value)) note = "a mask passes nothing, or makes no error";
  }
  fields.emplace_back("note", note);
  // They come last, since programs may count the columns of CSV.
  if (!rows.json || !std::isnan(result.wiener_sdr)) {
    for (const auto& [name, value] : kStereoMeasures) fields.emplace_back(name, result.*value);
  }
  return fields;
}

/// What is not finite is left out.
double mean_of(std::span<const Disjointness> results, double Disjointness::*value) {
  double sum = 0;
  double count = 0;
  for (const Disjointness& result : results) {
    if (!std::isfinite(result.*value)) continue;
    sum += result.*value;
    ++count;
  }
  return sum / count;
}

/// Over the tracks, for each transform and size.
std::vector<Disjointness> means_of(std::vector<Disjointness> results) {
  std::vector<Disjointness> means;
  while (!results.empty()) {
    Disjointness& mean =
        means.emplace_back(Disjointness{"mean", results[0].transform, results[0].size});
    const auto alike =
        std::stable_partition(results.begin(), results.end(), [&](const Disjointness& result) {
          return result.transform != mean.transform || result.size != mean.size;
        });
    const std::span<const Disjointness> own(alike, results.end());
    for (const auto& [name, value] : kMeasures) mean.*value = mean_of(own, value);
    for (const auto& [name, value] : kStereoMeasures) mean.*value = mean_of(own, value);
    results.erase(alike, results.end());
  }
  return means;
}

/// A bar for each five degrees. Its length is the root of the votes, so that weak peaks show.
void print_histogram(const std::vector<double>& histogram) {
  constexpr int kPoints = 20;
  constexpr double kWidth = 60;
  for (std::size_t centre = 0; centre < histogram.size(); centre += kPoints) {
    const double degrees =
        Directions::kFirstDegree + Directions::kDegreesPerPoint * static_cast<double>(centre);
    // The first bar wraps around, since −45° and 135° are one direction.
    double top = 0;
    for (int i = -kPoints / 2; i < kPoints / 2; ++i)
      top = std::max(top, histogram[(centre + histogram.size() + i) % histogram.size()]);
    const std::string bar(std::lround(kWidth * std::sqrt(top)), '#');
    if (!bar.empty() || (degrees >= 0 && degrees <= 90)) fmt::print("{:>5} |{}\n", degrees, bar);
  }
}

class Analyze final : public Command {
 public:
  Analyze() : Command("analyze", "Show the angles in stereo files, or how disjoint stems are") {
    add_inputs("Stereo files; or folders with the stems of one track, or a tree of tracks",
               inputs_);
    add_value("--transforms", "LIST",
              "Of time, stft, mdct, cp1, cp2, erb and bark (default: all but cp1, cp2)",
              [this](const std::string& text) {
                how_.transforms = parse_selection("--transforms", text);
              });
    add_value("--sizes", "LIST", "In samples (default: about 32, 64, 128 and 256 ms)",
              [this](const std::string& text) {
                for (const std::string& size : parse_selection("--sizes", text))
                  how_.sizes.push_back(parse_whole("--sizes", size, 16, 65536));
              });
    add_engine_options(engine_);
    add_flag("--json", "Print one object for each row or file", rows_.json);
    add_flag("--csv", "Print CSV", rows_.csv);
    add_flag("--summary", "Print only the means over the tracks", summary_only_);
    footer =
        "Examples:\n"
        "  unweave analyze trio.wav\n"
        "  unweave analyze mixed/references --transforms stft,erb --sizes 512,2048 --summary";
  }

  ExitStatus run() override {
    rows_.check();
    const auto folders = std::count_if(inputs_.begin(), inputs_.end(), [](const auto& input) {
      std::error_code ignored;
      return is_directory(input, ignored);
    });
    if (folders > 0 && folders < std::ssize(inputs_))
      throw UsageError("give stereo files or folders of stems, not both");
    if (folders == 0 && (summary_only_ || !how_.sizes.empty() ||
                         how_.transforms != DisjointnessOptions{}.transforms))
      throw UsageError("--transforms, --sizes and --summary need a folder of stems");
    Engine engine = start_engine(engine_);
    folders > 0 ? show_disjointness(engine) : show_directions(engine);
    rows_.finish();
    return status_;
  }

 private:
  void fail(const std::string& message) {
    say(message);
    status_ = kSomeFailed;
  }

  void show_disjointness(Engine& engine) {
    std::vector<Disjointness> all;
    for (const std::filesystem::path& input : inputs_) {
      measure_disjointness(engine, input, how_, [&](const TrackDisjointness& track) {
        if (!track.warning.empty()) say(track.warning);
        if (!track.error.empty()) fail(track.error);
        for (const Disjointness& result : track.results) {
          if (!summary_only_) rows_.add(fields_of(result, rows_));
          all.push_back(result);
        }
      });
    }
    const std::vector<Disjointness> means = means_of(all);
    if (!summary_only_ && (!rows_.is_table() || means.size() == all.size())) return;
    rows_.add_gap();
    for (const Disjointness& mean : means) rows_.add(fields_of(mean, rows_));
  }

  void show_directions(Engine& engine) {
    for (const std::filesystem::path& input : inputs_) {
      try {
        print(input, find_directions_in_file(engine, input));
      } catch (const InputError& error) {
        fail(error.what());
      } catch (const std::bad_alloc&) {
        fail(input.string() + ": out of memory");
      }
    }
  }

  void print(const std::string& file, const Directions& directions) {
    if (!rows_.is_table()) {
      return rows_.add({{"file", file},
                        {"angles", directions.angles},
                        {"doubtful", directions.doubtful},
                        {"obstacle", directions.obstacle},
                        {"histogram", directions.histogram}});
    }
    fmt::print("{}\n", one_line(file));
    print_histogram(directions.histogram);
    fmt::print("distinct directions: {}\n",
               directions.angles.empty()
                   ? "none"
                   : fmt::format("{:.1f}", fmt::join(directions.angles, ", ")));
    if (!directions.doubtful.empty())
      fmt::print("doubtful: {:.1f}\n", fmt::join(directions.doubtful, ", "));
    if (!directions.obstacle.empty())
      fmt::print("auto would not go by direction: {}\n", directions.obstacle);
  }

  std::vector<std::filesystem::path> inputs_;
  DisjointnessOptions how_;
  EngineOptions engine_;
  Rows rows_;
  bool summary_only_ = false;
  ExitStatus status_ = kSuccess;
};

}  // namespace

std::unique_ptr<Command> analyze_command() {
  return std::make_unique<Analyze>();
}

}  // namespace unweave::cli
