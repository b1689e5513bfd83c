// Close microphones and harmonic templates. kernels/arrays has their equations.
#include "kernels/arrays/bleed.hpp"
#include "kernels/arrays/combs.hpp"
#include "kernels/cuda/team.cuh"

namespace unweave::cuda {

Batch CudaBackend::sum_leaks(const CloseMicrophones& microphones) {
  return bins::sum_leaks(Runner(*context_), microphones);
}

OwnPowers CudaBackend::fit_own_powers(const CloseMicrophones& microphones, const Batch& leaks) {
  return bins::fit_own_powers(Runner(*context_), microphones, leaks);
}

void CudaBackend::cancel_bleed(const CloseMicrophones& microphones, const OwnPowers& own,
                               const BleedFilters& filters) {
  bins::cancel_bleed(Runner(*context_), microphones, own, filters);
}

Batch CudaBackend::harmonic_templates(const Combs& combs, const Batch& amplitudes, Index cols) {
  return bins::harmonic_templates(Runner(*context_), combs, amplitudes, cols);
}

Batch CudaBackend::sum_partials(const Combs& combs, const Batch& values) {
  return bins::sum_partials(Runner(*context_), combs, values);
}

}  // namespace unweave::cuda
