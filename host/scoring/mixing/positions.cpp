#include "host/scoring/mixing/positions.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/io/lists/tracks.hpp"
#include "kernels/random.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// Sorted, each once.
std::vector<fs::path> find_responses(const std::vector<fs::path>& given, const fs::path& output) {
  for (const fs::path& path : given) {
    if (std::error_code ignored; !fs::exists(path, ignored))
      throw UsageError("--responses " + path.string() + ": no such file or folder");
  }
  std::vector<fs::path> files;
  for (const Track& track : find_tracks(given, output)) {
    if (!track.problem.empty())
      throw UsageError("--responses " + track.input.string() + ": " + track.problem);
    files.push_back(track.input);
  }
  std::sort(files.begin(), files.end());
  files.erase(std::unique(files.begin(), files.end()), files.end());
  return files;
}

/// One for all the sources, or one for each.
std::vector<std::vector<fs::path>> find_pools(const MixJob& job, std::size_t sources) {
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
void draw(const MixJob& job, const std::vector<std::vector<fs::path>>& pools, std::uint64_t seed,
          std::vector<Ingredient>& ingredients) {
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

}  // namespace

void draw_positions(const MixJob& job, std::vector<MixturePlan>& plans) {
  constexpr std::uint64_t kStream = std::uint64_t{1} << 32U;  // beyond the number of any mixture
  const auto pools = find_pools(job, plans.front().ingredients.size());
  for (std::size_t i = 0; i < plans.size(); ++i)
    draw(job, pools, derive_seed(job.seed, kStream + i), plans[i].ingredients);
}

}  // namespace unweave
