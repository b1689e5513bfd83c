#include <string>

#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/ragged.cuh"
#include "unweave/error.hpp"

namespace unweave::cuda {

// A kernel's access to memory that is not the GPU's would end all CUDA work in the process.
void CudaBackend::follow(void* stream, std::span<const void* const> arrays) {
  const Operation operation(*context_);
  // A replay would read tables from pinned memory that has long been used again.
  cudaStreamCaptureStatus capture = cudaStreamCaptureStatusNone;
  check(cudaStreamIsCapturing(static_cast<cudaStream_t>(stream), &capture), "looking up a stream");
  if (capture != cudaStreamCaptureStatusNone)
    throw UsageError("the stream is being captured, and this call cannot go into a CUDA graph");
  const int gpu = context_->gpu().index;
  for (const void* array : arrays) {
    if (array == nullptr) continue;
    cudaPointerAttributes place{};
    check(cudaPointerGetAttributes(&place, array), "looking up an array");
    if (place.type != cudaMemoryTypeManaged &&
        (place.type != cudaMemoryTypeDevice || place.device != gpu))
      throw UsageError("an array is not in the memory of GPU " + std::to_string(gpu));
  }
  context_->follow(static_cast<cudaStream_t>(stream));
}

void CudaBackend::hand_back(void* stream) {
  const Operation operation(*context_);
  context_->precede(static_cast<cudaStream_t>(stream));
}

Batch CudaBackend::copy_in(const std::vector<DeviceView>& items, const std::vector<double>& gains) {
  Operation operation(*context_);
  Batch result = operation.allocate(shapes_of(items));
  const DeviceView* in = operation.table(items);
  const double* gain = operation.table(gains);
  const Views out = operation.views(result);
  // out = gain · in where it counts, and else 0; the item's shape
  Elements(operation, result.shapes()).for_each([=] __device__(int i, Index r, Index c) {
    out[i](r, c) = in[i].counts(r, c) ? static_cast<float>(gain[i] * in[i].values(r, c)) : 0.0F;
  });
  return result;
}

void CudaBackend::copy_out(const Batch& batch, const std::vector<double>& gains,
                           const std::vector<View<float>>& places) {
  Operation operation(*context_);
  const Views in = operation.views(batch);
  const double* gain = operation.table(gains);
  const Views out = operation.table(places);
  // out = gain · in; the item's shape
  Elements(operation, batch.shapes()).for_each([=] __device__(int i, Index r, Index c) {
    out[i](r, c) = static_cast<float>(gain[i] * in[i](r, c));
  });
}

}  // namespace unweave::cuda
