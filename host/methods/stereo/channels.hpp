// How the two channels of each clip relate as a whole, whatever its sources.
#pragma once

#include <vector>

#include "kernels/backend.hpp"

namespace unweave {

/// The signals less their means. An offset would look like a source.
Batch centred(Backend& backend, const Batch& signals);

/// The energy of what one channel leaves unexplained of the other, relative to the louder.
std::vector<double> second_signal_parts(Backend& backend, const Batch& signals);

/// Im(Σ_t L R*)² / (Σ_t |L|² Σ_t |R|²), averaged over the frequencies that sound. Panning leaves it
/// near 0, and a delay between the channels brings it near ½.
std::vector<double> quadrature_parts(Backend& backend, const Batch& spectra);

}  // namespace unweave
