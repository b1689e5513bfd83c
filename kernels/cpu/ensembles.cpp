// Close microphones and harmonic templates. kernels/arrays has their equations.
#include "kernels/arrays/bleed.hpp"
#include "kernels/arrays/combs.hpp"
#include "kernels/cpu/team.hpp"

namespace unweave::cpu {

Batch CpuBackend::sum_leaks(const CloseMicrophones& microphones) {
  return bins::sum_leaks(Runner{*this}, microphones);
}

OwnPowers CpuBackend::fit_own_powers(const CloseMicrophones& microphones, const Batch& leaks) {
  return bins::fit_own_powers(Runner{*this}, microphones, leaks);
}

void CpuBackend::cancel_bleed(const CloseMicrophones& microphones, const OwnPowers& own,
                              const BleedFilters& filters) {
  bins::cancel_bleed(Runner{*this}, microphones, own, filters);
}

Batch CpuBackend::harmonic_templates(const Combs& combs, const Batch& amplitudes, Index cols) {
  return bins::harmonic_templates(Runner{*this}, combs, amplitudes, cols);
}

Batch CpuBackend::sum_partials(const Combs& combs, const Batch& values) {
  return bins::sum_partials(Runner{*this}, combs, values);
}

}  // namespace unweave::cpu
