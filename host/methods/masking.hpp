// The first and the last steps that masking methods share.
#pragma once

#include "host/methods/method.hpp"
#include "host/transforms/bands.hpp"

namespace unweave {

struct Analysis {
  Framing framing;
  Bands bands;
  Batch spectra;     ///< of every channel
  Batch magnitudes;  ///< one for each clip, on the bands, with mean 1
};

Analysis analyze(const Mixtures& mixtures, Framing framing, Bands bands);

/// Soft with this exponent, unless the settings ask for binary masks.
MaskRule choose_mask(const Settings& settings, float exponent);

/// Turns shares on the bands, the same number for each clip, into masks for every channel, and
/// brings the stems to the host. Overwrites `shares`.
std::vector<Estimate> synthesize(const Mixtures& mixtures, const Analysis& analysis,
                                 const Batch& shares, MaskRule rule);

}  // namespace unweave
