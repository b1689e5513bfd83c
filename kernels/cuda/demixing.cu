// The array operations from variances to images. kernels/arrays has their equations.
#include "kernels/arrays/beamforming.hpp"
#include "kernels/arrays/demixing.hpp"
#include "kernels/arrays/images.hpp"
#include "kernels/cuda/team.cuh"

namespace unweave::cuda {

void CudaBackend::variances_from(const Batch& magnitudes, Index classes, VarianceFloors floors) {
  bins::variances_from(Runner(*context_), magnitudes, classes, floors);
}

void CudaBackend::update_demixing(const Whitened& array, const DiagonalModel& model,
                                  bool with_loadings) {
  if (context_->is_reduced)
    return update_demixing_on_tensor_cores(*context_, array, model, with_loadings);
  bins::update_demixing(Runner(*context_), array, model, with_loadings);
}

void CudaBackend::update_variances(const DiagonalModel& model) {
  bins::update_variances(Runner(*context_), model);
}

Batch CudaBackend::demixed_images(const Whitened& array, const DiagonalModel& model,
                                  IndexRange channels) {
  return bins::demixed_images(Runner(*context_), array, model, channels);
}

Batch CudaBackend::filtered_images(const Whitened& array, const Batch& masks, Index classes,
                                   VarianceFloors floors, IndexRange channels) {
  return bins::filtered_images(Runner(*context_), array, masks, classes, floors, channels);
}

Batch CudaBackend::beamform(const Whitened& array, const Batch& masks, const Beams& beams) {
  return bins::beamform(Runner(*context_), array, masks, beams);
}

}  // namespace unweave::cuda
