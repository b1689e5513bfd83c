// What a component sounds like. docs/nmf.md has the equations.
#pragma once

#include "host/analysis/transforms/bands.hpp"
#include "kernels/backend.hpp"

namespace unweave {

/// The axes of a spectrogram.
struct Axes {
  const Bands& bands;
  double frame_seconds;
};

/// The bins that a spectrogram's bands were pooled from, on any scale.
struct Detail {
  Batch magnitudes;
  double bin_hz = 0;
};

/// Mel cepstra, and the register, of power spectra on bands with these centres.
TimbreMap timbre_map(const std::vector<double>& centres_hz);

/// For each spectrogram, the features of all the components of all its models, of which each has
/// equally many.
Batch measure_features(Backend& backend, const Batch& spectrograms, const Model& model,
                       const Axes& axes, const Detail& detail = {});

}  // namespace unweave
