// Nesbit, Plumbley and Davies: s_j = T⁻¹[a_jᵀx where the angle of x is near θ_j], in any transform
// T.
#include "host/analysis/directions/sectors.hpp"
#include "host/analysis/transforms/transform.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/by_direction.hpp"

namespace unweave {
namespace {

std::vector<Sector> sectors_for(const std::vector<MixingDirections>& mixings,
                                const Settings& settings) {
  if (!settings.width && settings.preset != "paper")
    return nearest_sectors(mixings, degree_ruler());
  const double width =
      settings.width.value_or((settings.transform == "cp2" ? 0.3 : 0.39) / kDegree);
  std::vector<Sector> sectors;
  for (const MixingDirections& mixing : mixings) {
    for (const double angle : mixing.angles)
      sectors.push_back({static_cast<float>(angle - width / 2), static_cast<float>(width)});
  }
  return sectors;
}

Batch images_of(const Mixtures& mixtures, const std::vector<MixingDirections>& mixings,
                const Settings& settings) {
  Backend& backend = mixtures.backend;
  const std::vector<Direction> directions = directions_of(mixings);
  const std::vector<Sector> sectors = sectors_for(mixings, settings);
  const Evidence evidence =
      settings.transform.value_or("stft") == "stft" ? evidence_for(settings) : Evidence::bin;
  const auto masked = [&](const Batch& x) {
    return backend.apply_masks(project(backend, x, directions),
                               masks_by_angle(backend, x, sectors, evidence));
  };
  // CP1 has one basis, in which the mean of the channels is sparsest.
  const auto size_of_mean = [&](const Batch& x) {
    return backend.magnitudes(
        project(backend, x, std::vector<Direction>(mixtures.size(), {0.5F, 0.5F})), 1);
  };
  // CP2 has one for each source, in which the most energy passes the mask.
  const auto energy_lost = [&](const Batch& x) {
    const Batch passed = masked(x);
    return scaled(backend, backend.hadamard(passed, passed), -1);
  };
  const Edit edit =
      settings.transform == "cp2" ? Edit{masked, energy_lost} : Edit{masked, size_of_mean};
  const Batch sources = choose_transform(settings, mixtures.sample_rate)(
      backend, mixtures.signals, edit,
      mixtures.signals.every(2).repeat(mixings.front().size()).shapes());
  return pan(backend, sources, directions);
}

}  // namespace

std::vector<Estimate> separate_angle_mask(const Mixtures& mixtures, const Settings& settings) {
  return separate_by_direction(
      mixtures, settings, find_panoramas(mixtures, settings),
      [&](const Mixtures& alike, const std::vector<MixingDirections>& own) {
        return images_of(alike, own, settings);
      });
}

}  // namespace unweave
