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

  Batch stft(const Batch& signals, const Framing& framing) override;
  Batch istft(const Batch& spectra, const Framing& framing,
              const std::vector<Shape>& signal_shapes) override;

  Batch magnitudes(const Batch& spectra, Index channels) override;
  Batch map_bins(const Batch& spectrograms, const BinMap& map) override;
  void normalize_mean(const Batch& spectrograms) override;
  Batch cue_maps(const Batch& spectrograms, CueReach reach) override;

  void update_factors(const Target& target, const Model& model, Index iterations) override;
  Batch reconstruct(const Model& model, const Batch& gains) override;
  std::vector<double> divergence(const Target& target, const Batch& estimates) override;
  Batch attribute(const Batch& quantities, const Model& model) override;

  void add_shares(const Batch& parts, Index sources, const Batch& totals) override;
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
