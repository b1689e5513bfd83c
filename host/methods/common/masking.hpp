// The first and the last steps that masking methods share.
#pragma once

#include "host/analysis/factorization/features.hpp"
#include "host/methods/common/method.hpp"

namespace unweave {

constexpr Index kUsualComponents = 24;
constexpr Index kPooledRestarts = 8;

/// What the memory of masking a spectrum is reckoned by. Every method's defaults count as those of
/// `auto`, so that they all cut a recording alike.
struct MaskingLoad {
  FramingChoice framing = {};
  Index stems = 2;
  Index runs = kPooledRestarts;
  Index components = kUsualComponents;
  Index lags = 1;
  Index shifts = 1;
  Index learned_atoms = 0;  ///< on top of the components

  Footprint operator()(AudioShape shape) const;
};

/// With the sizes that the settings have changed, once they are taken.
MaskingLoad masking_load(const Resolver& settings, FramingChoice framing, Index stems);

struct Analysis {
  Framing framing;
  Bands bands;
  Batch spectra;     ///< of every channel
  Batch magnitudes;  ///< one for each clip, on the bands, with mean 1
  double frame_seconds = 0;
  Detail detail = {};  ///< if the bands are too wide to show partials
};

Analysis analyze(const Mixtures& mixtures, Framing framing, Bands bands);
/// On bands that are pooled so, with the bins as the detail.
Analysis analyze_coarsely(const Mixtures& mixtures, Framing framing, Pooling pooling);

/// Shares on the bands, the same number for each clip, as masks on the bins. Overwrites `shares`.
Batch masks_from(const Mixtures& mixtures, const Analysis& analysis, const Batch& shares,
                 MaskRule rule);

/// Every channel through each of its clip's masks: clip by clip, stem by stem, channel by channel.
Batch masked_signals(const Mixtures& mixtures, const Analysis& analysis, const Batch& masks);

/// What signals in that order leave of each channel of the mixtures.
Batch remainder_of(const Mixtures& mixtures, const Batch& stems);
/// Adds an equal part of that to each stem.
void share_remainder(const Mixtures& mixtures, const Batch& stems);
/// Puts it into each clip's last stem, which held zeros.
void keep_remainder_last(const Mixtures& mixtures, const Batch& stems);

/// Each clip's part of signals in that order.
Estimates by_clip(const Mixtures& mixtures, const Batch& signals);

}  // namespace unweave
