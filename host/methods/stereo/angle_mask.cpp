// Nesbit, Plumbley and Davies: s_j = T⁻¹[a_jᵀx where the angle of x is near θ_j], in any transform
// T.
#include <fmt/format.h>

#include "host/analysis/transforms/transform.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/stereo/by_direction.hpp"
#include "host/methods/stereo/sectors.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

struct AngleMaskConfig {
  TransformChoice transform;
  std::optional<double> width;  ///< without one, a mask reaches to its neighbours
  Evidence evidence;
};

std::vector<Sector> sectors_of_width(const Pannings& pannings, double width) {
  std::vector<Sector> sectors;
  for (const MixingDirections& panning : pannings) {
    for (const double angle : panning.angles)
      sectors.push_back({static_cast<float>(angle - width / 2), static_cast<float>(width)});
  }
  return sectors;
}

Batch images_of(const Mixtures& mixtures, const Pannings& pannings, const AngleMaskConfig& config) {
  Backend& backend = mixtures.backend;
  const std::vector<Direction> directions = directions_of(pannings);
  const std::vector<Sector> sectors = config.width ? sectors_of_width(pannings, *config.width)
                                                   : nearest_sectors(pannings, degree_ruler());
  const auto masked = [&](const Batch& x) {
    return backend.apply_masks(project(backend, x, directions),
                               masks_by_angle(backend, x, sectors, config.evidence));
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
      config.transform.name == "cp2" ? Edit{masked, energy_lost} : Edit{masked, size_of_mean};
  const Batch sources = config.transform.at(mixtures.sample_rate)(
      backend, mixtures.signals, edit,
      mixtures.signals.every(2).repeat(pannings.front().size()).shapes());
  return pan(backend, sources, directions);
}

TransformChoice take_transform(Resolver& settings) {
  TransformChoice own{settings.take(&Settings::transform, "stft")};
  if (settings.given.window || settings.given.hop || settings.given.bands)
    settings.reader += " with --transform " + own.name;
  if (own.name == "stft") {
    const bool is_paper = settings.wants_paper();
    own.framing = settings.take_framing({.hops_per_window = is_paper ? 2 : 4, .hamming = is_paper});
  } else if (own.is_bank()) {
    own.bands = settings.take(&Settings::bands, 257);
  } else {
    own.framing = {own.name == "cp1" ? 0.032 : 0.064};
    own.framing.window = settings.take(&Settings::window);
    if (own.framing.window.value_or(0) % 2 != 0)
      throw UsageError(fmt::format("--window must be even for --transform {}, not {}", own.name,
                                   own.framing.window.value_or(0)));
  }
  return own;
}

Planner resolve(Resolver& settings) {
  constexpr double kBankRedundancy = 2.5;  // beside the STFT, since their bands overlap widely
  AngleMaskConfig config{take_transform(settings), settings.take(&Settings::width),
                         take_evidence(settings)};
  if (config.transform.name != "stft") config.evidence = Evidence::bin;
  if (settings.wants_paper())
    config.width =
        settings.take(&Settings::width, (config.transform.name == "cp2" ? 0.3 : 0.39) / kDegree);
  return ByDirection(
             settings,
             [config](const Mixtures& mixtures, const Pannings& pannings) {
               return images_of(mixtures, pannings, config);
             },
             floats_of_masks(4, config.transform.is_bank() ? kBankRedundancy : 1),
             config.transform.framing, settings.chooses(&Settings::remainder, "stem", "share"))
      .planner();
}

}  // namespace

Method angle_mask_method() {
  std::vector<Trial> trials;
  for (const std::string settings :
       {"width=10 remainder=stem", "transform=mdct", "transform=cp1 window=16",
        "transform=cp2 window=16", "transform=erb bands=24", "transform=bark bands=24"})
    trials.push_back({"sources=3 " + settings, Trial::kPannedForBinaryMasks});
  return {"angle-mask", "binary masks by angle, in any transform (Nesbit et al.)", resolve, trials};
}

}  // namespace unweave
