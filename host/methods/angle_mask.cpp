// Nesbit, Plumbley and Davies: s_j = T⁻¹[a_jᵀx where the angle of x is near θ_j], in any transform
// T.
#include "host/analysis/directions/sectors.hpp"
#include "host/analysis/transforms/transform.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/shared/by_direction.hpp"

namespace unweave {
namespace {

std::vector<Sector> sectors_for(const Pannings& pannings, const Settings& settings) {
  if (!settings.width && settings.preset != "paper")
    return nearest_sectors(pannings, degree_ruler());
  const double width =
      settings.width.value_or((settings.transform == "cp2" ? 0.3 : 0.39) / kDegree);
  std::vector<Sector> sectors;
  for (const MixingDirections& panning : pannings) {
    for (const double angle : panning.angles)
      sectors.push_back({static_cast<float>(angle - width / 2), static_cast<float>(width)});
  }
  return sectors;
}

Batch images_of(const Mixtures& mixtures, const Pannings& pannings, const Settings& settings) {
  Backend& backend = mixtures.backend;
  const std::vector<Direction> directions = directions_of(pannings);
  const std::vector<Sector> sectors = sectors_for(pannings, settings);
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
      mixtures.signals.every(2).repeat(pannings.front().size()).shapes());
  return pan(backend, sources, directions);
}

double floats_per_frame(const Footprint& masking, const Settings& settings, double directions) {
  constexpr double kBankRedundancy = 2.5;  // beside the STFT, since their bands overlap widely
  const bool is_bank = settings.transform == "erb" || settings.transform == "bark";
  return floats_of_masks(masking, settings, directions) * (is_bank ? kBankRedundancy : 1);
}

}  // namespace

Method angle_mask_method() {
  std::vector<Trial> trials;
  for (const std::string settings :
       {"width=10 remainder=stem", "transform=mdct", "transform=cp1 window=16",
        "transform=cp2 window=16", "transform=erb bands=24", "transform=bark bands=24"})
    trials.push_back({"sources=3 " + settings, Trial::kPannedForBinaryMasks});
  return ByDirection{images_of, floats_per_frame}.complete(
      {.name = "angle-mask",
       .summary = "binary masks by angle, in any transform (Nesbit et al.)",
       .settings = {"window", "hop", "preset", "transform", "bands", "width", "remainder"},
       .check = check_transform,
       .trials = trials});
}

}  // namespace unweave
