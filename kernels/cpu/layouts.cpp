// Between spectra by frame and by bin.
#include "kernels/cpu/backend.hpp"

namespace unweave::cpu {

void CpuBackend::transpose(const Batch& from, const Batch& to) const {
  workers_.for_each(from.size(), [&](Index i) { simd_.transpose(at(from, i), at(to, i)); });
}

Batch CpuBackend::by_bin(const Batch& batch, Index group) {
  Batch result = allocate(by_bin_shapes(batch, group));
  transpose(batch, result.dealt(group));
  return result;
}

Batch CpuBackend::by_frame(const Batch& batch, Index group) {
  Batch result = allocate(by_frame_shapes(batch, group));
  transpose(batch.dealt(group), result);
  return result;
}

}  // namespace unweave::cpu
