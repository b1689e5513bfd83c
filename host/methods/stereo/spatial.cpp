// The default for panned stereo: an NMF of each source sets the variances of a Wiener filter, whose
// output is fitted again. docs/stereo.md has the equations.
#include <array>
#include <cmath>

#include "host/core/arithmetic.hpp"
#include "host/methods/nmf/nmf_steps.hpp"
#include "host/methods/stereo/by_direction.hpp"
#include "kernels/random.hpp"

namespace unweave {
namespace {

/// The images from these windows are averaged, and the middle one gives the start.
constexpr std::array kWindowSeconds = {0.064, 0.128, 0.256};
constexpr double kFloor = 1e-6;

struct SpatialConfig {
  bool is_quick;
  Index rounds;
  Index components;  ///< for each source
  Schedule schedule;
  std::uint64_t seed;
};

struct Resolution {
  Framing framing;
  Bands bands;
  Batch spectra;
  std::vector<DiffuseModel> diffuse_models;
};

std::vector<Resolution> resolutions_of(const Mixtures& mixtures, const Pannings& pannings,
                                       Pooling pooling) {
  const std::vector<double> energy = energies(mixtures.backend, mixtures.signals);
  std::vector<Resolution> resolutions;
  for (const double seconds : kWindowSeconds) {
    const Index size = fast_size_near(seconds * mixtures.sample_rate);
    const Framing framing = sine_framing(size, size / 2);
    std::vector<DiffuseModel> diffuse_models;
    for (Index clip = 0; clip < mixtures.size(); ++clip) {
      // By Parseval's theorem, the mean of |S|² over the bins and the sources.
      const double mean =
          (energy[2 * clip] + energy[2 * clip + 1]) * static_cast<double>(size) /
          static_cast<double>(2 * mixtures.signals.shape(2 * clip).cols * pannings[clip].size());
      diffuse_models.push_back({static_cast<float>(pannings[clip].diffuseness),
                                static_cast<float>(kFloor * mean) + kTiny});
    }
    resolutions.push_back({framing, pooled_bands(framing, mixtures.sample_rate, pooling),
                           mixtures.backend.stft(mixtures.signals, framing), diffuse_models});
  }
  return resolutions;
}

/// Unrelated sources have the mixture's energy between them. Sound from other directions makes the
/// first estimates louder than that, by parts that cancel, so the excess measures it: a diffuse
/// part δ between directions that are an angle α apart adds δ / tan² α.
void widen_diffuse_models(const Mixtures& mixtures, const Pannings& pannings, const Batch& sources,
                          std::vector<Resolution>& resolutions) {
  constexpr double kExcessByChance = 0.15;
  const std::vector<double> mixed = energies(mixtures.backend, mixtures.signals);
  const std::vector<double> apart = energies(mixtures.backend, sources);
  for (Index clip = 0; clip < mixtures.size(); ++clip) {
    const MixingDirections& panning = pannings[clip];
    double energy = 0;
    double narrowest = 45;
    for (Index j = 0; j < panning.size(); ++j) {
      energy += apart[clip * panning.size() + j];
      if (j > 0) narrowest = std::min(narrowest, panning.angles[j] - panning.angles[j - 1]);
    }
    const double excess =
        energy / (mixed[2 * clip] + mixed[2 * clip + 1] + kTiny) - 1 - kExcessByChance;
    const auto diffuseness = static_cast<float>(
        std::min(excess * std::pow(std::tan(narrowest * kDegree), 2), kMostDiffuseness));
    for (Resolution& at : resolutions)
      at.diffuse_models[clip].diffuseness =
          std::max(at.diffuse_models[clip].diffuseness, diffuseness);
  }
}

/// The magnitudes of each source, as far as a small NMF explains them.
Batch modelled(Backend& backend, const Batch& sources, const Resolution& at,
               const SpatialConfig& config, std::uint64_t seed) {
  const Batch magnitudes =
      remap(backend, backend.magnitudes(backend.stft(sources, at.framing), 1), at.bands.from_bins);
  const Model model = random_model(backend, magnitudes, {config.components}, 1, seed);
  fit(backend, {magnitudes}, model, config.schedule);
  return remap(backend, backend.reconstruct(model, {}), at.bands.to_bins);
}

/// What one window gets wrong, another mends in the next round as well as in the same one.
std::vector<Index> windows_of_round(Index rounds_left, const SpatialConfig& config) {
  if (!config.is_quick) return {0, 1, 2};
  return rounds_left % 2 == 0 ? std::vector<Index>{0, 2} : std::vector<Index>{1};
}

Batch images_of(const Mixtures& mixtures, const Pannings& pannings, const SpatialConfig& config) {
  Backend& backend = mixtures.backend;
  const std::vector<Direction> directions = directions_of(pannings);
  std::vector<Resolution> resolutions =
      resolutions_of(mixtures, pannings, config.is_quick ? kCoarsePooling : Pooling());
  const std::vector<Shape> shapes =
      mixtures.signals.every(2).repeat(pannings.front().size()).shapes();
  Batch sources = backend.istft(backend.soft_pairs(resolutions[1].spectra, directions),
                                resolutions[1].framing, shapes);
  widen_diffuse_models(mixtures, pannings, sources, resolutions);
  if (config.rounds == 0) return pan(backend, sources, directions);
  std::uint64_t fits = 0;
  for (Index left = config.rounds - 1; left >= 0; --left) {
    const Filtered filtered = left == 0 ? Filtered::images : Filtered::sources;
    const std::vector<Index> windows = windows_of_round(left, config);
    const Batch mean = backend.zeros(sources.repeat(channels_of(filtered)).shapes());
    for (const Index window : windows) {
      const Resolution& at = resolutions[window];
      const Batch magnitudes =
          modelled(backend, sources, at, config, derive_seed(config.seed, fits++));
      const Batch spectra =
          backend.wiener_images(at.spectra, magnitudes, directions, at.diffuse_models, filtered);
      add_to(backend, mean, backend.istft(spectra, at.framing, mean.shapes()),
             1 / static_cast<float>(windows.size()));
    }
    sources = mean;
  }
  return sources;
}

}  // namespace

ByDirection take_spatial(Resolver& settings) {
  const bool is_quick = !settings.chooses(&Settings::effort, "full", "quick");
  const SpatialConfig config{
      is_quick, settings.take(&Settings::rounds, 4), settings.take(&Settings::components, 12),
      take_schedule(settings, {.iterations = is_quick ? 40 : 30, .extrapolate = is_quick}),
      static_cast<std::uint64_t>(settings.take(&Settings::seed, 0))};
  return {settings, in_blocks([config](const Mixtures& blocks, const Pannings& pannings) {
            return images_of(blocks, pannings, config);
          }),
          [](auto /*hops*/, double directions) { return 24 + 15 * directions; }};
}

Method spatial_method() {
  return {"spatial",
          "panned stereo, by NMF and a Wiener filter",
          [](Resolver& settings) { return take_spatial(settings).planner("spatial"); },
          {{"effort=full rounds=2 components=4 iterations=10", Trial::kPanned},
           {"rounds=2 components=4 iterations=5", Trial::kPanned}}};
}

}  // namespace unweave
