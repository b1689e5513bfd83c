#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/ragged.cuh"
#include "kernels/formulas.hpp"

namespace unweave::cuda {

Batch CudaBackend::resample(const Batch& signals, const Batch& taps, Resampling resampling,
                            const std::vector<Shape>& output_shapes) {
  Operation operation(*context_);
  Batch result = operation.allocate(output_shapes);
  const Views in = operation.views(signals);
  const Views filters = operation.views(taps);
  const Views out = operation.views(result);
  // y[j] = Σ_i x[i] · taps[j · down + delay − i · up]; 1 × samples
  Elements(operation, output_shapes).for_each([=] __device__(int i, Index, Index j) {
    out[i](0, j) = resampled(in[i], filters[i], resampling, j);
  });
  return result;
}

}  // namespace unweave::cuda
