// The array operations up to the clusters. kernels/arrays has their equations.
#include "kernels/arrays/clustering.hpp"

#include "kernels/arrays/alignment.hpp"
#include "kernels/arrays/phases.hpp"
#include "kernels/arrays/signatures.hpp"
#include "kernels/arrays/whitening.hpp"
#include "kernels/cpu/team.hpp"

namespace unweave::cpu {

Whitened CpuBackend::whiten(const Batch& spectra, Index channels, Index dimensions) {
  return bins::whiten(Runner{*this}, spectra, channels, dimensions);
}

void CpuBackend::cluster(const Whitened& array, const Clusters& clusters, const Banded& priors,
                         Index iterations, bool from_masks) {
  bins::cluster(Runner{*this}, array, clusters, priors, iterations, from_masks);
}

Batch CpuBackend::standardize_rows(const Batch& batch) {
  return bins::standardize_rows(Runner{*this}, batch);
}

Batch CpuBackend::match_classes(const Batch& batch, Index classes, const Banded& references) {
  return bins::match_classes(Runner{*this}, batch, classes, references);
}

Batch CpuBackend::pool_classes(const Batch& batch, Index classes, const Batch& orders,
                               Index width) {
  return bins::pool_classes(Runner{*this}, batch, classes, orders, width);
}

Batch CpuBackend::relative_phases(const Batch& spectra, Index channels, const Batch& weights,
                                  Index bins) {
  return bins::relative_phases(Runner{*this}, spectra, channels, weights, bins);
}

Batch CpuBackend::peaks_of_periods(const Batch& signals, Index period) {
  return bins::peaks_of_periods(Runner{*this}, signals, period);
}

Signatures CpuBackend::signatures(const Batch& spectra, const Whitened& array, const Batch& weights,
                                  Index length) {
  return bins::signatures(Runner{*this}, spectra, array, weights, length);
}

}  // namespace unweave::cpu
