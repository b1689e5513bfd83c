// Separation with learned templates for all the sources, or for some beside free atoms.
#include "host/methods/nmf/dictionary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/core/arithmetic.hpp"
#include "host/system/names.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr Index kFreeAtomsPerSource = 16;

/// Free atoms count for nothing where the quietest part of a clip lies this far below its mean,
/// and in full from the second level on.
constexpr double kQuietPart = 0.3;
constexpr double kDeepPausesDb = -13;
constexpr double kFilledPausesDb = -8;

/// The atoms of all the dictionaries, with unit norm.
Matrix stacked_atoms(const std::vector<Dictionary>& dictionaries, Index bands) {
  Matrix atoms(0, bands);
  for (const Dictionary& dictionary : dictionaries) {
    atoms.rows += dictionary.atoms;
    atoms.values.insert(atoms.values.end(), dictionary.templates.begin(),
                        dictionary.templates.end());
  }
  for (Index k = 0; k < atoms.rows; ++k) {
    double energy = kTiny;
    for (Index f = 0; f < bands; ++f) energy += double{atoms(k, f)} * atoms(k, f);
    for (Index f = 0; f < bands; ++f)
      atoms(k, f) = std::max(static_cast<float>(atoms(k, f) / std::sqrt(energy)), kFactorFloor);
  }
  return atoms;
}

/// Free atoms also take whatever a dictionary fits badly. A second source would fill the pauses of
/// the first, so deep pauses mean that such leftovers are all that they hold.
std::vector<float> weights_of_free_atoms(Backend& backend, const Batch& magnitudes) {
  const Batch powers = smoothed_frame_sums(backend, backend.hadamard(magnitudes, magnitudes));
  const Pauses pauses = backend.find_pauses(powers, powers, kQuietPart);
  const auto [in_pauses, in_all, sounding] =
      download_together(backend, backend.matmul(pauses.weights, powers, true),
                        backend.row_sums(powers), pauses.sounding);
  std::vector<float> weight(powers.size());
  for (Index clip = 0; clip < powers.size(); ++clip) {
    const double ratio = double{in_pauses[clip](0, 0)} * sounding[clip](0, 1) / in_all[clip](0, 0);
    if (!(ratio > 0)) continue;
    weight[clip] = static_cast<float>(std::clamp(
        (10 * std::log10(ratio) - kDeepPausesDb) / (kFilledPausesDb - kDeepPausesDb), 0.0, 1.0));
  }
  return weight;
}

struct AtomLayout {
  std::vector<Index> owners;  ///< of the learned atoms, which come first in each run
  Index known_sources;
  Index free_sources;
  Index free_atoms;

  Index learned_atoms() const { return std::ssize(owners); }
  Index components() const { return learned_atoms() + free_atoms; }
};

/// For each clip, those of the free atoms of all its runs.
Batch features_of_free_atoms(Backend& backend, const Analysis& analysis, const Model& model,
                             const AtomLayout& layout) {
  if (layout.free_sources <= 1) return {};
  const Batch all = pooled_features(backend, analysis, model);
  BinMap free_ones;
  for (Index column = 0; column < all.shape(0).cols; ++column) {
    if (column % layout.components() >= layout.learned_atoms()) free_ones.add_output(column, {1});
  }
  return backend.map_bins(all, free_ones);
}

Matrix memberships_for(const AtomLayout& layout, Index runs, float weight, const Matrix& grouped) {
  Matrix memberships(layout.known_sources + layout.free_sources, runs * layout.components());
  Index free_atom = 0;
  for (Index column = 0; column < memberships.cols; ++column) {
    if (const Index k = column % layout.components(); k < layout.learned_atoms()) {
      memberships(layout.owners[k], column) = 1;
      continue;
    }
    for (Index n = 0; n < layout.free_sources; ++n)
      memberships(layout.known_sources + n, column) =
          grouped.rows == 0 ? weight : weight * grouped(n, free_atom);
    // With several dictionaries the leftover has no known owner, and the masks share it out.
    if (layout.known_sources == 1) memberships(0, column) = 1 - weight;
    ++free_atom;
  }
  return memberships;
}

Decomposition decompose(const Mixtures& mixtures, const std::vector<Dictionary>& dictionaries,
                        NmfConfig config) {
  const Dictionary& first = dictionaries.front();
  if (mixtures.sample_rate != first.sample_rate) {
    throw InputError(fmt::format(
        "it has {0} Hz, but the dictionary {1} was learned at {2} Hz; learn it with --rate {0}",
        mixtures.sample_rate, first.name, first.sample_rate));
  }
  Backend& backend = mixtures.backend;
  const Index known = std::ssize(dictionaries);
  AtomLayout layout{{}, known, config.sources - known, config.size.components};
  for (Index n = 0; n < known; ++n)
    layout.owners.insert(layout.owners.end(), dictionaries[n].atoms, n);
  config.size.components = layout.components();
  const Analysis analysis = analyze(mixtures, config);

  Target target = target_for(backend, analysis.magnitudes, analysis.bands, config);
  target.regularization.fixed_templates = layout.learned_atoms();
  // A penalty on the free atoms would push their source into the dictionary.
  for (Index k = layout.learned_atoms(); k < std::ssize(target.regularization.sparsity); ++k)
    target.regularization.sparsity[k] = 0;
  const Model model =
      random_model(backend, analysis.magnitudes, config.size, config.restarts, config.seed);
  const Batch atoms = backend.upload({stacked_atoms(dictionaries, analysis.bands.size())});
  copy_to(backend, model.templates.rows(0, layout.learned_atoms()), atoms.repeat(model.size()));

  const Matrix costs = factorize(backend, target, config, mixtures.record_costs, model).costs;
  const std::vector<float> weight = layout.free_atoms > 0
                                        ? weights_of_free_atoms(backend, analysis.magnitudes)
                                        : std::vector<float>(mixtures.size());
  const auto synthesize = [=, &backend](const Batch& grouped) {
    std::vector<Matrix> memberships =
        grouped.empty() ? std::vector<Matrix>(mixtures.size()) : backend.download(grouped);
    for (Index clip = 0; clip < mixtures.size(); ++clip)
      memberships[clip] = memberships_for(layout, config.restarts, weight[clip], memberships[clip]);
    return finish(mixtures, analysis, {model, costs, backend.upload(memberships)}, config);
  };
  return {features_of_free_atoms(backend, analysis, model, layout), synthesize};
}

/// Each dictionary's name, and "rest" for the source after them.
Names stems_of(const std::vector<Dictionary>& dictionaries, Index sources) {
  Names stems = numbered_stems(sources);
  const Names known = names_of(dictionaries) + Names{"rest"};
  std::copy_n(known.begin(), std::min(known.size(), stems.size()), stems.begin());
  for (const std::string& stem : stems) {
    if (std::ranges::count(stems, stem) > 1)
      throw UsageError(fmt::format(
          "--dictionary: two stems would be named {}; give one dictionary another name", stem));
  }
  return stems;
}

}  // namespace

void refuse_quick_effort(Resolver& settings) {
  if (settings.take(&Settings::effort, "full") == "quick")
    throw UsageError("--effort quick does not apply to a dictionary or to --preset paper");
}

Planner with_dictionaries(Resolver& settings, unsigned more) {
  const std::vector<Dictionary>& dictionaries = settings.take_dictionaries();
  check_dictionaries(settings.given);
  refuse_quick_effort(settings);
  const Index known = std::ssize(dictionaries);
  const Index sources = settings.take_sources(std::max<Index>(known, 2));
  if (sources < known)
    throw UsageError(fmt::format("--sources {} is fewer than the {} dictionaries", sources, known));
  if (sources == known && settings.given.components)
    throw UsageError("--components counts free atoms, but every source has a dictionary");
  const NmfConfig config = take_nmf(settings,
                                    {.framing = {.window_seconds = 0,
                                                 .window = dictionaries[0].window,
                                                 .hop = dictionaries[0].hop},
                                     .size = {kFreeAtomsPerSource * (sources - known)},
                                     .sources = sources,
                                     .components_per_source = 0,
                                     .restarts = sources > known ? 4 : 1,
                                     .schedule = {50},
                                     .sparsity = kDictionarySparsity,
                                     .mask = {.exponent = 2}},
                                    more);
  Planner planner = by_grouping(
      settings, config,
      [&dictionaries](const Mixtures& mixtures, const NmfConfig& own) {
        return decompose(mixtures, dictionaries, own);
      },
      known);
  MaskingLoad load = masking_load(settings, config.framing, sources);
  for (const Dictionary& dictionary : dictionaries) load.learned_atoms += dictionary.atoms;
  planner.footprint = load;
  planner.stems = stems_of(dictionaries, sources);
  return planner;
}

}  // namespace unweave
