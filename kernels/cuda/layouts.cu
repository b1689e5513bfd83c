// Between spectra by frame and by bin.
#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/ragged.cuh"

namespace unweave::cuda {

Batch CudaBackend::by_bin(const Batch& batch, Index group) {
  Operation operation(*context_);
  Batch result = operation.allocate(by_bin_shapes(batch, group));
  transpose(operation, batch, result.dealt(group));
  return result;
}

Batch CudaBackend::by_frame(const Batch& batch, Index group) {
  Operation operation(*context_);
  Batch result = operation.allocate(by_frame_shapes(batch, group));
  transpose(operation, batch.dealt(group), result);
  return result;
}

}  // namespace unweave::cuda
