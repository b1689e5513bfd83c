#include "host/analysis/transforms/overlap.hpp"

#include <cmath>
#include <numbers>

#include "host/core/arithmetic.hpp"

namespace unweave {

std::vector<float> rising_fade(Index frames) {
  std::vector<float> gains(frames);
  for (Index i = 0; i < frames; ++i) {
    const double turn =
        std::numbers::pi / 2 * (static_cast<double>(i) + 0.5) / static_cast<double>(frames);
    gains[i] = static_cast<float>(std::pow(std::sin(turn), 2));
  }
  return gains;
}

// In each half of a fade, one block takes g·x with g ≥ ½, and the other x − g·x, which is exact.
void fade_ends(Backend& backend, const Batch& signals, const std::vector<Fades>& fades,
               Index fade) {
  const std::vector<float> rise = rising_fade(fade);
  for (const bool is_early : {true, false}) {
    const IndexRange half =
        is_early ? IndexRange{0, fade / 2} : IndexRange{fade / 2, fade - fade / 2};
    Matrix gains(1, half.count);
    for (Index t = 0; t < half.count; ++t)
      gains(0, t) = std::max(rise[half.first + t], 1 - rise[half.first + t]);
    for (const bool is_start : {true, false}) {
      std::vector<Index> items;
      std::vector<IndexRange> ranges;
      for (Index i = 0; i < signals.size() && half.count > 0; ++i) {
        if (!(is_start ? fades[i].in : fades[i].out)) continue;
        items.push_back(i);
        ranges.push_back({(is_start ? 0 : signals.shape(i).cols - fade) + half.first, half.count});
      }
      if (items.empty()) continue;
      const Batch ends = signals.select(items).samples(ranges);
      const Batch larger = backend.hadamard(ends, backend.upload({gains}).repeat(ends.size()));
      is_start == is_early ? add_to(backend, ends, larger, -1) : copy_to(backend, ends, larger);
    }
  }
}

}  // namespace unweave
