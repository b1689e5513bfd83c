#include <fmt/format.h>

#include "host/analysis/factorization/fit.hpp"
#include "host/diagnostics/check_list.hpp"

namespace unweave::checks {
namespace {

struct Fitting {
  const char* name;
  Divergence divergence;
  bool weighted;
  bool extrapolate = false;

  /// Each spectrogram twice, as restarts have it.
  Target target(Backend& backend) const {
    const Batch magnitudes = spectrograms(backend, 1);
    const Batch weights = weighted ? random_batch(backend, magnitudes.shapes(), 3, 0.1F) : Batch();
    return Target{magnitudes, divergence, weights, {}, extrapolate}.select({0, 1, 2, 2, 3, 4});
  }
};

Results updated_factors(Backend& backend, const Target& target, ModelSize size) {
  const Model model = random_model(backend, target.magnitudes, size, 1, 7);
  backend.update_factors(target, model, 2);
  return download_all(backend, {model.templates, model.activations});
}

void add_update_check(CheckList& list, const Fitting& fitting, ModelSize size) {
  list.add_reducible(fmt::format("{} update, {}", fitting.name, describe(size)), kIterated,
                     [=](Backend& b) { return updated_factors(b, fitting.target(b), size); });
}

/// A GPU cuts so many frames into several slices, each of several tiles.
void add_slice_check(CheckList& list, const Fitting& fitting, ModelSize size) {
  list.add_reducible(
      fmt::format("{} update, {}, a long clip", fitting.name, describe(size)), kIterated,
      [=](Backend& b) {
        const Batch v = random_batch(b, {{1100, 3}, {521, 5}}, 1);
        const Target target{
            v, fitting.divergence, fitting.weighted ? v : Batch(), {.fixed_activations = true}};
        const Model model = random_model(b, v, size, 1, 7);
        b.update_factors(target, model, 1);
        return b.download(model.templates);
      });
}

void add_regularization_checks(CheckList& list, const std::string& name, const Fitting& fitting,
                               const Regularization& regularization, ModelSize size) {
  const auto target_on = [=](Backend& backend) {
    // Without the silent item, whose templates the normalisation would blow up from the floor.
    Target target = fitting.target(backend).select({0, 2, 3, 4});
    target.regularization = regularization;
    return target;
  };
  list.add_reducible(name + ": update", kIterated,
                     [=](Backend& b) { return updated_factors(b, target_on(b), size); });
  list.add_reducible(name + ": gradients", kIterated, [=](Backend& b) {
    const Target target = target_on(b);
    const Model model = random_model(b, target.magnitudes, size, 1, 7);
    return download_all(b, {b.gradient(target, model, Factor::templates),
                            b.gradient(target, model, Factor::activations)});
  });
  if (!regularization.has_penalty()) return;
  list.add(name + ": penalty", kOnePass, [=](Backend& b) {
    return one_each(b.penalties(regularization, random_model(b, spectrograms(b, 1), size, 1, 7)));
  });
}

Results sweeps(Backend& b) {
  const Batch v = spectrograms(b, 1);
  const Model model = random_model(b, v, {5}, 1, 7);
  const auto sweep = [&](ElasticNet penalty) {
    return b.descend_coordinates(model.activations, model.templates, v, penalty, {3, 0, 4, 1, 2});
  };
  const Batch first = sweep({0.1F, 0.3F});
  sweep({});
  return download_all(b, {first, model.activations});
}

}  // namespace

void add_factor_checks(CheckList& list) {
  const Fitting kl{"kl", Divergence::kl, false};
  const Fitting euclidean{"euclidean", Divergence::euclidean, false};
  const Fitting is{"is", Divergence::itakura_saito, false};
  // One rank for each size of the fused CUDA kernel, and one past the largest.
  for (const Index rank : {1, 8, 9, 24, 25, 48, 49}) add_update_check(list, kl, {rank});
  for (const Index rank : {16, 17, 32, 33}) add_update_check(list, is, {rank});
  add_update_check(list, euclidean, {50});
  for (const Index rank : {8, 24}) add_slice_check(list, kl, {rank});
  add_slice_check(list, {"weighted is", Divergence::itakura_saito, true}, {8});
  add_update_check(list, {"extrapolated kl", Divergence::kl, false, true}, {3});
  add_update_check(list, {"extrapolated is", Divergence::itakura_saito, false, true}, {2, 3});
  for (const Fitting& fitting : {kl, euclidean, is, Fitting{"weighted kl", Divergence::kl, true},
                                 Fitting{"weighted euclidean", Divergence::euclidean, true},
                                 Fitting{"weighted is", Divergence::itakura_saito, true}}) {
    for (const ModelSize size : {ModelSize{3}, ModelSize{2, 4, 3}, ModelSize{2, 5, 6}}) {
      add_update_check(list, fitting, size);
    }
    list.add(fmt::format("{} cost", fitting.name), kOnePass, [=](Backend& b) {
      const Target target = fitting.target(b);
      return one_each(costs(b, target, random_model(b, target.magnitudes, {3}, 1, 7)));
    });
  }
  const Regularization sparse{.sparsity = {0.3F, 0, 2}, .unit_templates = true};
  const Regularization onsets{.sparseness = 0.5F, .continuity = 0.7F};
  const Fitting loud{"", Divergence::euclidean, true};
  add_regularization_checks(list, "sparse kl", kl, sparse, {3});
  add_regularization_checks(list, "sparse euclidean", euclidean, sparse, {3});
  add_regularization_checks(list, "sparse euclidean with shifts", euclidean, sparse, {3, 2, 4});
  add_regularization_checks(list, "sparse, continuous onsets", loud, onsets, {2, 5});
  const Regularization net{.net_on_activations = {0.5F, 2}, .net_on_templates = {3, 0.7F}};
  add_regularization_checks(list, "kl with an elastic net", kl, net, {3});
  add_regularization_checks(list, "euclidean with an elastic net", euclidean, net, {3});
  list.add("coordinate descent", kIterated, sweeps);
  add_regularization_checks(list, "some templates fixed", kl, {.fixed_templates = 2}, {5});
  add_regularization_checks(list, "many templates fixed", kl, {.fixed_templates = 50}, {53});
  add_regularization_checks(list, "activations fixed", is, {.fixed_activations = true}, {2, 3});
  for (const ModelSize size : {ModelSize{7}, ModelSize{3, 4, 5}}) {
    list.add_batch("reconstruct, " + describe(size), kOnePass, [=](Backend& b) {
      const Model model = random_model(b, spectrograms(b, 1), size, 2, 7);
      const std::vector<Shape> gains(model.size(), {1, size.components});
      return b.reconstruct(model, random_batch(b, gains, 4));
    });
    list.add_reducible("attribute, " + describe(size), kOnePass, [=](Backend& b) {
      const Batch quantities = spectrograms(b, 1);
      return b.download(b.attribute(quantities.repeat(2), random_model(b, quantities, size, 2, 7)));
    });
  }
}

}  // namespace unweave::checks
