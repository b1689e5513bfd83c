// A first guess at the masks, from the delays of the talkers' direct sound.
#pragma once

#include "host/methods/rooms/arrivals.hpp"

namespace unweave {

/// By bin, with a class for each of a clip's arrivals, and then one for the rest if `classes` has
/// room. The spectra are of the microphones that found the arrivals, of which clips have equally
/// many.
Batch steered_masks(Backend& backend, const Batch& spectra, double bin_hz,
                    const std::vector<std::vector<Arrival>>& arrivals, Index classes);

}  // namespace unweave
