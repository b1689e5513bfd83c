#include "host/scoring/mixing/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "host/io/lists/tracks.hpp"
#include "host/scoring/metrics/layouts.hpp"
#include "kernels/random.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

constexpr int kMostDraws = 1000;
constexpr double kLeastDegreesApart = 5;

void check_within(const char* flag, double value, double lowest, double highest) {
  if (!(value >= lowest && value <= highest))
    throw UsageError(fmt::format("{} must be from {} to {}, not {}", flag, lowest, highest, value));
}

void check_ranges(const char* flag, const std::vector<Range>& ranges, std::size_t sources,
                  Range limits) {
  if (ranges.size() > 1 && ranges.size() != sources)
    throw UsageError(
        fmt::format("{} lists {} values for {} sources", flag, ranges.size(), sources));
  for (const Range& range : ranges) {
    check_within(flag, range.low, limits.low, limits.high);
    check_within(flag, range.high, limits.low, limits.high);
    if (range.low > range.high)
      throw UsageError(fmt::format("{} takes LOW:HIGH, unlike {}:{}", flag, range.low, range.high));
  }
}

std::size_t checked_sources(const MixJob& job) {
  if (job.inputs.empty() || job.output.empty())
    throw UsageError("mix needs stems and an output folder");
  const std::size_t sources =
      job.sources != 0 ? job.sources : std::max<std::size_t>(job.inputs.size(), 2);
  check_within("--sources", static_cast<double>(sources), 2, 64);
  if (job.inputs.size() > 1 && sources != job.inputs.size())
    throw UsageError(
        fmt::format("--sources {} does not fit {} inputs: give one for each source, or one folder",
                    sources, job.inputs.size()));
  check_within("--count", static_cast<double>(job.count), 1, 1e6);
  check_within("--seconds", job.seconds, 0, 3600);
  check_within("--rate", job.sample_rate, 0, 768'000);
  check_ranges("--levels", job.levels, sources, {-100, 100});
  check_ranges("--offsets", job.offsets, sources, {0, 3600});
  check_ranges("--angles", job.angles, sources, {-180, 180});
  if (!job.angles.empty() && !job.responses.empty())
    throw UsageError("--angles does not go with --responses, which place the sources themselves");
  return sources;
}

class Dice {
 public:
  explicit Dice(std::uint64_t seed) : seed_(seed) {}

  std::uint64_t bits() { return derive_seed(seed_, throws_++); }
  double within(const std::vector<Range>& ranges, std::size_t source) {
    const double part = random_unit(seed_, throws_++);
    if (ranges.empty()) return 0;
    const Range& range = ranges[source % ranges.size()];
    return range.low + part * (range.high - range.low);
  }

 private:
  std::uint64_t seed_;
  std::uint64_t throws_ = 0;
};

/// Draws again while a file from a folder, or an angle from a range, is taken already.
Ingredient draw(const MixJob& job, const std::vector<fs::path>& pool,
                const std::vector<Ingredient>& earlier, Dice& dice) {
  const std::size_t n = earlier.size();
  const bool free_file = job.inputs.size() == 1 || pool.size() > 1;
  const bool free_angle = !job.angles.empty() && job.angles[n % job.angles.size()].low <
                                                     job.angles[n % job.angles.size()].high;
  for (int attempt = 0; attempt < kMostDraws; ++attempt) {
    Ingredient next{pool[dice.bits() % pool.size()], dice.within(job.levels, n),
                    dice.within(job.offsets, n), dice.within(job.angles, n), dice.bits()};
    const auto clashes = [&](const Ingredient& other) {
      return (free_file && other.file == next.file) ||
             (free_angle && std::abs(other.angle - next.angle) < kLeastDegreesApart);
    };
    const auto crowds_a_fixed_angle = [&](const Range& range) {
      return free_angle && range.low == range.high &&
             std::abs(range.low - next.angle) < kLeastDegreesApart;
    };
    if (std::none_of(earlier.begin(), earlier.end(), clashes) &&
        std::none_of(job.angles.begin(), job.angles.end(), crowds_a_fixed_angle))
      return next;
  }
  const bool has_a_file =
      !free_file || std::any_of(pool.begin(), pool.end(), [&](const fs::path& file) {
        return std::ranges::find(earlier, file, &Ingredient::file) == earlier.end();
      });
  if (!has_a_file || !free_angle) {
    throw UsageError(fmt::format("source {} finds no file of its own in {}", n + 1,
                                 job.inputs[n % job.inputs.size()].string()));
  }
  throw UsageError(fmt::format("--angles leaves source {} no angle {} degrees from the others",
                               n + 1, kLeastDegreesApart));
}

std::string name_of(std::int64_t number, const std::vector<Ingredient>& ingredients) {
  constexpr std::size_t kLongest = 100;
  const std::string prefix = fmt::format("{:04}", number);
  std::string name = prefix;
  for (const Ingredient& ingredient : ingredients)
    name += fmt::format("{}{}", name == prefix ? '_' : '+', ingredient.file.stem().string());
  return name.size() <= kLongest ? name : prefix;
}

/// The audio files among them and below them. A message starts with `naming`.
std::vector<fs::path> find_files(const std::vector<fs::path>& given, const fs::path& output,
                                 const std::string& naming = "") {
  for (const fs::path& path : given) {
    if (std::error_code ignored; !fs::exists(path, ignored))
      throw UsageError(naming + path.string() + ": no such file or folder");
  }
  std::vector<fs::path> files;
  for (const Track& track : find_tracks(given, output)) {
    if (!track.problem.empty())
      throw UsageError(naming + track.input.string() + ": " + track.problem);
    files.push_back(track.input);
  }
  return files;
}

/// Sorted, each once.
std::vector<fs::path> find_responses(const std::vector<fs::path>& given, const fs::path& output) {
  const std::vector<fs::path> files = find_files(given, output, "--responses ");
  const std::set<fs::path> distinct(files.begin(), files.end());
  return {distinct.begin(), distinct.end()};
}

/// One for all the sources, or one for each.
std::vector<std::vector<fs::path>> find_response_pools(const MixJob& job, std::size_t sources) {
  std::vector<std::vector<fs::path>> pools;
  if (job.responses.size() == sources) {
    for (const fs::path& given : job.responses)
      pools.push_back(find_responses({given}, job.output));
    return pools;
  }
  const std::size_t found = pools.emplace_back(find_responses(job.responses, job.output)).size();
  if (found < sources) {
    throw UsageError(fmt::format("--responses gives {} file{} for {} sources; each needs its own",
                                 found, found == 1 ? "" : "s", sources));
  }
  return pools;
}

/// A file that was named for a source is its own. One from a folder must be no other source's.
void draw_responses(const MixJob& job, const std::vector<std::vector<fs::path>>& pools,
                    std::uint64_t seed, std::vector<Ingredient>& ingredients) {
  for (std::size_t n = 0; n < pools.size() && pools.size() > 1; ++n) {
    if (pools[n].front() == job.responses[n]) ingredients[n].response = job.responses[n];
  }
  for (std::size_t n = 0; n < ingredients.size(); ++n) {
    const std::vector<fs::path>& pool = pools[n % pools.size()];
    const auto is_free = [&](const fs::path& file) {
      return std::ranges::find(ingredients, file, &Ingredient::response) == ingredients.end();
    };
    if (!ingredients[n].response.empty()) continue;
    if (std::ranges::none_of(pool, is_free)) {
      throw UsageError(fmt::format("source {} finds no response of its own in {}", n + 1,
                                   job.responses[n].string()));
    }
    for (std::uint64_t attempt = 0; ingredients[n].response.empty(); ++attempt) {
      const fs::path& file = pool[derive_seed(derive_seed(seed, n), attempt) % pool.size()];
      if (is_free(file)) ingredients[n].response = file;
    }
  }
}

/// Gives every ingredient a response. All else in the plans stays as it is without a room.
void draw_positions(const MixJob& job, std::vector<MixturePlan>& plans) {
  constexpr std::uint64_t kStream = std::uint64_t{1} << 32U;  // beyond the number of any mixture
  const auto pools = find_response_pools(job, plans.front().ingredients.size());
  for (std::size_t i = 0; i < plans.size(); ++i)
    draw_responses(job, pools, derive_seed(job.seed, kStream + i), plans[i].ingredients);
}

}  // namespace

std::vector<MixturePlan> plan_mixtures(const MixJob& job) {
  const std::size_t sources = checked_sources(job);
  std::vector<std::vector<fs::path>> pools;
  for (const fs::path& input : job.inputs) {
    std::erase_if(pools.emplace_back(find_files({input}, job.output)), [&](const fs::path& file) {
      return file != input && names_a_mixture(file.stem());
    });
    if (pools.back().empty()) throw UsageError(input.string() + " holds mixtures, but no stems");
  }
  std::vector<MixturePlan> plans(job.count);
  for (std::int64_t i = 0; i < job.count; ++i) {
    Dice dice(derive_seed(job.seed, i));
    std::vector<Ingredient>& ingredients = plans[i].ingredients;
    for (std::size_t n = 0; n < sources; ++n)
      ingredients.push_back(draw(job, pools[n % pools.size()], ingredients, dice));
    plans[i].name = name_of(i + 1, ingredients);
  }
  if (!job.responses.empty()) draw_positions(job, plans);
  return plans;
}

}  // namespace unweave
