// The array operations up to the clusters. kernels/arrays has their equations.
#include "kernels/arrays/alignment.hpp"
#include "kernels/arrays/clustering.hpp"
#include "kernels/arrays/phases.hpp"
#include "kernels/arrays/signatures.hpp"
#include "kernels/arrays/whitening.hpp"
#include "kernels/cuda/team.cuh"

namespace unweave::cuda {

Whitened CudaBackend::whiten(const Batch& spectra, Index channels, Index dimensions) {
  return bins::whiten(Runner(*context_), spectra, channels, dimensions);
}

void CudaBackend::cluster(const Whitened& array, const Clusters& clusters, const Banded& priors,
                          Index iterations, bool from_masks) {
  if (context_->is_reduced)
    return cluster_on_tensor_cores(*context_, array, clusters, priors, iterations, from_masks);
  bins::cluster(Runner(*context_), array, clusters, priors, iterations, from_masks);
}

Batch CudaBackend::standardize_rows(const Batch& batch) {
  return bins::standardize_rows(Runner(*context_), batch);
}

Batch CudaBackend::match_classes(const Batch& batch, Index classes, const Banded& references) {
  return bins::match_classes(Runner(*context_), batch, classes, references);
}

Batch CudaBackend::pool_classes(const Batch& batch, Index classes, const Batch& orders,
                                Index width) {
  return bins::pool_classes(Runner(*context_), batch, classes, orders, width);
}

Batch CudaBackend::relative_phases(const Batch& spectra, Index channels, const Batch& weights,
                                   Index bins) {
  return bins::relative_phases(Runner(*context_), spectra, channels, weights, bins);
}

Batch CudaBackend::peaks_of_periods(const Batch& signals, Index period) {
  return bins::peaks_of_periods(Runner(*context_), signals, period);
}

Signatures CudaBackend::signatures(const Batch& spectra, const Whitened& array,
                                   const Batch& weights, Index length) {
  return bins::signatures(Runner(*context_), spectra, array, weights, length);
}

}  // namespace unweave::cuda
