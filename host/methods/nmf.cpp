// NMF, with the components of all restarts pooled and clustered by their cues.
#include <algorithm>

#include "host/factorization/fit.hpp"
#include "host/grouping/memberships.hpp"
#include "host/methods/masking.hpp"
#include "host/transforms/framing.hpp"

namespace unweave {
namespace {

constexpr Index kComponents = 24;
constexpr Index kIterations = 100;
constexpr Index kAutoRestarts = 8;
constexpr float kMaskExponent = 1.5F;

Divergence choose_divergence(const Settings& settings) {
  if (settings.divergence == "euclidean") return Divergence::euclidean;
  return settings.divergence == "is" ? Divergence::itakura_saito : Divergence::kl;
}

/// For each clip, sources × (restarts · components).
std::vector<Matrix> group(const Mixtures& mixtures, const Analysis& analysis, const Model& model,
                          const Settings& settings) {
  const double frame_seconds = static_cast<double>(analysis.framing.hop) / mixtures.sample_rate;
  const auto cues = measure_cues(mixtures.backend, mixtures.workers, analysis.magnitudes, model,
                                 {analysis.bands, frame_seconds});
  const Index runs = model.size() / mixtures.size();
  std::vector<Matrix> memberships(mixtures.size());
  mixtures.workers.for_each(mixtures.size(), [&](Index clip) {
    std::vector<Cues> pooled;
    for (Index item = clip * runs; item < (clip + 1) * runs; ++item) {
      pooled.insert(pooled.end(), cues[item].begin(), cues[item].end());
    }
    memberships[clip] = group_by_cues(pooled, source_count(settings), settings.seed.value_or(0));
  });
  return memberships;
}

/// share_n = Σ_runs Σ_k a[n,k] Λ_k / Λ. Runs need no alignment, since they were clustered together.
Batch pooled_shares(Backend& backend, const Model& model, const std::vector<Matrix>& memberships) {
  const Index clips = std::ssize(memberships);
  const Index runs = model.size() / clips;
  const Index sources = memberships.front().rows;
  Batch shares;
  for (Index run = 0; run < runs; ++run) {
    std::vector<Index> items;
    std::vector<Matrix> gains;
    for (Index clip = 0; clip < clips; ++clip) {
      for (Index n = 0; n < sources; ++n) {
        items.push_back(clip * runs + run);
        std::copy_n(memberships[clip].row(n) + run * model.components, model.components,
                    gains.emplace_back(1, model.components).row(0));
      }
    }
    const Batch parts = backend.reconstruct(model.select(items), backend.upload(gains));
    if (run == 0) shares = backend.zeros(parts.shapes());
    backend.add_shares(parts, sources, shares);
  }
  return shares;
}

std::vector<Estimate> separate_pooled(const Mixtures& mixtures, const Settings& settings,
                                      Index restarts) {
  Backend& backend = mixtures.backend;
  const Framing framing = choose_framing(settings, mixtures.sample_rate);
  const Analysis analysis = analyze(mixtures, framing, pooled_bands(framing, mixtures.sample_rate));
  const Index components =
      settings.components.value_or(std::max(kComponents, 2 * source_count(settings)));
  const Model model =
      random_model(backend, analysis.magnitudes, {components}, restarts, settings.seed.value_or(0));
  fit(backend, {analysis.magnitudes.repeat(restarts), choose_divergence(settings)}, model,
      {settings.iterations.value_or(kIterations), settings.tolerance.value_or(0)});
  const Batch shares = pooled_shares(backend, model, group(mixtures, analysis, model, settings));
  return synthesize(mixtures, analysis, shares, choose_mask(settings, kMaskExponent));
}

}  // namespace

std::vector<Estimate> separate_auto(const Mixtures& mixtures, const Settings& settings) {
  return separate_pooled(mixtures, settings, settings.restarts.value_or(kAutoRestarts));
}

std::vector<Estimate> separate_nmf(const Mixtures& mixtures, const Settings& settings) {
  return separate_pooled(mixtures, settings, settings.restarts.value_or(1));
}

}  // namespace unweave
