#pragma once

#include "kernels/backend.hpp"
#include "kernels/cpu/simd.hpp"
#include "kernels/workers.hpp"

namespace unweave::cpu {

/// Single precision, vectors and threads. No result depends on the number of threads.
class CpuBackend final : public Backend {
 public:
  CpuBackend(int threads, const SimdKernels& simd) : workers_(threads), simd_(simd) {}

  std::string device() const override;

  Batch zeros(const std::vector<Shape>& shapes) override;
  Batch random(const std::vector<Shape>& shapes, const std::vector<std::uint64_t>& seeds) override;
  Batch upload(const std::vector<Matrix>& matrices) override;
  std::vector<Matrix> download(const Batch& batch) override;

  void add_scaled(const Batch& base, const Batch& addend, const std::vector<float>& gains,
                  float least, const Batch& out) override;
  Batch product(const Batch& left, const Batch& right) override;
  Batch logarithm(const Batch& batch) override;
  std::vector<double> sums(const Batch& batch) override;
  Batch multiply(const Batch& left, const Batch& right, bool transpose_right) override;
  void orthonormalize_rows(const Batch& batch) override;

  Batch resample(const Batch& signals, const Batch& taps, Resampling resampling,
                 const std::vector<Shape>& output_shapes) override;
  Batch stft(const Batch& signals, const Framing& framing) override;
  Batch istft(const Batch& spectra, const Framing& framing,
              const std::vector<Shape>& signal_shapes) override;

  Batch magnitudes(const Batch& spectra, Index channels) override;
  Batch map_bins(const Batch& spectrograms, const BinMap& map) override;
  void normalize_mean(const Batch& spectrograms) override;
  Batch cue_maps(const Batch& spectrograms, CueReach reach) override;
  void loudness_weights(const Batch& energies, const std::vector<float>& ear,
                        float total_per_frame) override;

  Batch filter(const Batch& spectrograms, Filter filter) override;
  Batch quantiles(const Batch& spectrograms, double part) override;
  Batch wiener_masks(const Batch& powers, const Batch& steady, const Batch& sustained,
                     WienerRule rule) override;

  void update_factors(const Target& target, const Model& model, Index iterations) override;
  Batch gradient(const Target& target, const Model& model, Factor factor) override;
  std::vector<double> penalties(const Prior& prior, const Model& model) override;
  Batch reconstruct(const Model& model, const Batch& gains) override;
  std::vector<double> divergence(const Target& target, const Batch& estimates) override;
  Batch attribute(const Batch& quantities, const Model& model) override;

  void add_shares(const Batch& parts, Index sources, const Batch& wholes,
                  const Batch& totals) override;
  void make_masks(const Batch& shares, Index sources, MaskRule rule) override;
  Batch apply_masks(const Batch& spectra, const Batch& masks) override;

 private:
  Workers workers_;
  SimdKernels simd_;
};

/// A batch whose values are undefined.
Batch allocate(const std::vector<Shape>& shapes);

inline View<float> at(const Batch& batch, Index i) {
  return batch.view<float>(i);
}

/// Σ_row row_sum(item, row) for each item, added in row order.
std::vector<double> sum_rows(const Workers& workers, const Batch& batch,
                             const std::function<double(Index, Index)>& row_sum);

}  // namespace unweave::cpu
