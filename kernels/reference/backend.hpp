#pragma once

#include "kernels/backend.hpp"

namespace unweave::reference {

/// The equations of backend.hpp, typed out as serial loops in double precision. It shares no
/// kernel body with the back ends that it verifies.
class ReferenceBackend final : public Backend {
 public:
  std::string device() const override { return "one core, double precision"; }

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
};

inline View<double> at(const Batch& batch, Index i) {
  return batch.view<double>(i);
}

/// Calls body(row, col) for every element.
template <class Body>
void for_each_element(const View<double>& matrix, const Body& body) {
  for (Index row = 0; row < matrix.rows; ++row) {
    for (Index col = 0; col < matrix.cols; ++col) body(row, col);
  }
}

}  // namespace unweave::reference
