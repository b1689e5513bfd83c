// The filter banks of Burred and Sikora, with bands evenly spaced on an auditory scale.
#pragma once

#include "host/analysis/transforms/transform.hpp"

namespace unweave {

enum class Scale { erb, bark };

/// Band k is a modulated Hann window that lasts one over the spacing of the bands around it. The
/// bank works on the spectra of long overlapping slices, so its FFTs have bounded sizes.
Transform auditory_transform(Scale scale, Index bands, int sample_rate);

}  // namespace unweave
