#include "host/driver/holding.hpp"

#include "host/confidence/confidence.hpp"
#include "host/core/arithmetic.hpp"

namespace unweave {

std::optional<double> odds_of_split(const Result& result) {
  const std::string model = "split/" + result.calibration;
  if (!is_fitted(model) || result.has_several_sources || result.energy == 0) return std::nullopt;
  return weighted_sum(model, result.separation.signs);
}

void hold_back(Backend& backend, Result& result) {
  constexpr float kMoved = 0.999F;
  std::vector<Stem>& stems = result.separation.stems;
  result.separation.signs[kHeldBack] = 1;
  const auto on_device = [&](Index n) {
    return result.signals.select(items_of({n}, stems[0].audio.channels));
  };
  for (Index n = 1; n < std::ssize(stems); ++n) {
    for (const auto& [to, gain] : {std::pair(Index{0}, kMoved), std::pair(n, -kMoved)}) {
      if (!result.signals.empty()) add_to(backend, on_device(to), on_device(n), gain);
      for (std::size_t i = 0; i < stems[n].audio.samples.size(); ++i)
        stems[to].audio.samples[i] += gain * stems[n].audio.samples[i];
    }
  }
}

}  // namespace unweave
