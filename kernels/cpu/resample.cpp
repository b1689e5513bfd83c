#include "kernels/cpu/backend.hpp"
#include "kernels/formulas.hpp"

namespace unweave::cpu {

Batch CpuBackend::resample(const Batch& signals, const Batch& taps, Resampling resampling,
                           const std::vector<Shape>& output_shapes) {
  Batch result = allocate(output_shapes);
  workers_.for_each(result.size(), [&](Index i) {
    const auto signal = at(signals, i);
    const auto filter = at(taps, i);
    const auto out = at(result, i);
    for (Index j = 0; j < out.cols; ++j) out(0, j) = resampled(signal, filter, resampling, j);
  });
  return result;
}

}  // namespace unweave::cpu
