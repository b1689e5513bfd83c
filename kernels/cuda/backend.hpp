#pragma once

#include "kernels/backend.hpp"
#include "kernels/cuda/context.hpp"
#include "kernels/cuda/fft.hpp"

namespace unweave::cuda {

/// One GPU. Only `download`, `divergence` and `wait` wait for it.
class CudaBackend final : public Backend {
 public:
  explicit CudaBackend(int device) : context_(std::make_shared<Context>(device)), fft_(*context_) {}

  std::string device() const override { return context_->gpu().name; }
  void wait() override;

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
  std::shared_ptr<Context> context_;
  RowFft fft_;
};

}  // namespace unweave::cuda
