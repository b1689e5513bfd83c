#include <fmt/core.h>

#include <algorithm>

#include "host/backends.hpp"
#include "host/diagnostics/checks.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "host/factorization/fit.hpp"
#include "host/transforms/bands.hpp"
#include "host/transforms/framing.hpp"

namespace unweave {
namespace {

using Results = std::vector<Matrix>;

constexpr double kExact = 0;
constexpr double kOnePass = 1e-5;
constexpr double kIterated = 1e-4;

/// Just past a block of 128 in each direction, around a strip of 64, and smaller than any tile.
std::vector<Shape> ragged_shapes() {
  return {{131, 49}, {1, 1}, {3, 129}, {64, 63}, {7, 5}};
}

/// Random, but with a silent frame, an empty bin, and one item of nothing but zeros.
Batch spectrograms(Backend& backend, std::uint64_t seed, Index copies = 1) {
  std::vector<Shape> shapes;
  for (const Shape& shape : ragged_shapes()) shapes.insert(shapes.end(), copies, shape);
  std::vector<Matrix> matrices = random_matrices(shapes, seed);
  for (Index i = 0; i < copies; ++i) {
    std::fill_n(matrices[i].row(2), matrices[i].cols, 0.0F);
    for (Index t = 0; t < matrices[i].rows; ++t) matrices[i](t, 5) = 0;
    matrices[matrices.size() - 1 - i] = Matrix(shapes.back().rows, shapes.back().cols);
  }
  return backend.upload(matrices);
}

Batch spectra_for(Backend& backend, const Batch& spectrograms) {
  std::vector<Shape> shapes = spectrograms.shapes();
  for (Shape& shape : shapes) shape.cols *= 2;
  return backend.upload(random_matrices(shapes, 2, -1));
}

Results one_each(const std::vector<double>& values) {
  Results results;
  for (const double value : values) results.emplace_back(1, 1)(0, 0) = static_cast<float>(value);
  return results;
}

class CheckList {
 public:
  void add(const std::string& name, double tolerance, const std::function<Results(Backend&)>& run) {
    checks_.push_back({name, tolerance, [run](Engine& on) { return run(*on.state().backend); }});
  }
  /// For a check whose result is one batch.
  void add_batch(const std::string& name, double tolerance,
                 const std::function<Batch(Backend&)>& run) {
    add(name, tolerance, [run](Backend& backend) { return backend.download(run(backend)); });
  }
  const std::vector<Check>& checks() const { return checks_; }

 private:
  std::vector<Check> checks_;
};

void add_memory_checks(CheckList& list) {
  list.add_batch("upload and download", kExact, [](Backend& b) {
    return spectrograms(b, 1).select({3, 1, 1, 2});
  });
  list.add_batch("zeros", kExact, [](Backend& b) { return b.zeros(ragged_shapes()); });
  list.add_batch("random starts", kExact, [](Backend& b) {
    return b.random(ragged_shapes(), {1, 2, 3, 4, 5});
  });
}

void add_transform_checks(CheckList& list) {
  for (const Framing& framing :
       {hann_framing(64, 16), hann_framing(90, 45), hann_framing(35, 11)}) {
    const std::vector<Shape> lengths = {{1, 2100}, {1, 1}, {1, 17}, {1, 1025}};
    const std::string size = fmt::format(", window {}, hop {}", framing.size(), framing.hop);
    list.add_batch("stft" + size, kOnePass, [=](Backend& b) {
      return b.stft(b.upload(random_matrices(lengths, 1, -1)), framing);
    });
    // Masked spectra belong to no signal, so this is more than a round trip.
    list.add_batch("inverse stft" + size, kOnePass, [=](Backend& b) {
      const Batch spectra = b.stft(b.upload(random_matrices(lengths, 1, -1)), framing);
      const Batch masks = b.upload(random_matrices(with_cols(spectra, framing.bins()), 2));
      return b.istft(b.apply_masks(spectra, masks).select({0, 2, 3}), framing,
                     {lengths[0], lengths[2], lengths[3]});
    });
  }
}

void add_spectrogram_checks(CheckList& list) {
  list.add_batch("magnitudes", kOnePass,
                 [](Backend& b) { return b.magnitudes(spectra_for(b, spectrograms(b, 1, 3)), 3); });
  list.add_batch("pool bins", kOnePass, [](Backend& b) {
    const Bands bands = pooled_bands(hann_framing(512, 128), 48000);
    const Batch bins = b.upload(random_matrices({{9, 257}, {1, 257}}, 1));
    return b.map_bins(b.map_bins(bins, bands.from_bins), bands.to_bins);
  });
  list.add_batch("normalise", kOnePass, [](Backend& b) {
    Batch batch = spectrograms(b, 1);
    b.normalize_mean(batch);
    return batch;
  });
  list.add_batch("cue maps", kOnePass, [](Backend& b) {
    return b.cue_maps(spectrograms(b, 1), {2, 6});
  });
}

struct Fitting {
  const char* name;
  Divergence divergence;
  bool weighted;

  /// Each spectrogram twice, as restarts have it.
  Target target(Backend& backend) const {
    const Batch magnitudes = spectrograms(backend, 1);
    const Batch weights =
        weighted ? backend.upload(random_matrices(magnitudes.shapes(), 3, 0.1F)) : Batch();
    return Target{magnitudes, divergence, weights}.select({0, 1, 2, 2, 3, 4});
  }
};

std::string describe(ModelSize size) {
  return fmt::format("rank {}", size.components) +
         (size.lags > 1 ? fmt::format(", {} lags", size.lags) : "") +
         (size.shifts > 1 ? fmt::format(", {} shifts", size.shifts) : "");
}

void add_update_check(CheckList& list, const Fitting& fitting, ModelSize size) {
  list.add(fmt::format("{} update, {}", fitting.name, describe(size)), kIterated, [=](Backend& b) {
    const Target target = fitting.target(b);
    const Model model = random_model(b, target.magnitudes, size, 1, 7);
    b.update_factors(target, model, 2);
    Results results = b.download(model.templates);
    for (Matrix& activations : b.download(model.activations)) results.push_back(activations);
    return results;
  });
}

void add_factor_checks(CheckList& list) {
  const Fitting kl{"kl", Divergence::kl, false};
  const Fitting euclidean{"euclidean", Divergence::euclidean, false};
  const Fitting is{"is", Divergence::itakura_saito, false};
  // One rank for each size of the fused CUDA kernel, and one past the largest.
  for (const Index rank : {1, 8, 9, 24, 25, 48, 49}) add_update_check(list, kl, {rank});
  for (const Index rank : {16, 17, 32, 33}) add_update_check(list, is, {rank});
  add_update_check(list, euclidean, {50});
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
  for (const ModelSize size : {ModelSize{7}, ModelSize{3, 4, 5}}) {
    list.add_batch("reconstruct, " + describe(size), kOnePass, [=](Backend& b) {
      const Model model = random_model(b, spectrograms(b, 1), size, 2, 7);
      const std::vector<Shape> gains(model.size(), {1, size.components});
      return b.reconstruct(model, b.upload(random_matrices(gains, 4)));
    });
    list.add_batch("attribute, " + describe(size), kOnePass, [=](Backend& b) {
      const Batch quantities = spectrograms(b, 1);
      return b.attribute(quantities.repeat(2), random_model(b, quantities, size, 2, 7));
    });
  }
}

void add_mask_checks(CheckList& list) {
  constexpr Index kSources = 3;
  list.add_batch("shares", kOnePass, [](Backend& b) {
    Batch totals = spectrograms(b, 5, kSources);
    b.add_shares(spectrograms(b, 6, kSources), kSources, totals);
    return totals;
  });
  for (const MaskRule rule : {MaskRule{true}, {false, 1}, {false, 1.5F}, {false, 2}, {false, 3}}) {
    const std::string name =
        rule.binary ? "binary masks" : fmt::format("soft masks, exponent {}", rule.exponent);
    list.add_batch(name, rule.binary ? kExact : kOnePass, [=](Backend& b) {
      Batch shares = spectrograms(b, 5, kSources);
      b.make_masks(shares, kSources, rule);
      return shares;
    });
  }
  list.add_batch("apply masks", kOnePass, [](Backend& b) {
    const Batch masks = spectrograms(b, 5);
    return b.apply_masks(spectra_for(b, masks), masks);
  });
}

}  // namespace

std::vector<Check> kernel_checks() {
  CheckList list;
  add_memory_checks(list);
  add_transform_checks(list);
  add_spectrogram_checks(list);
  add_factor_checks(list);
  add_mask_checks(list);
  return list.checks();
}

}  // namespace unweave
