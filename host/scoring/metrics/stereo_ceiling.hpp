// What the Wiener filter of `spatial` would score if it knew the sources.
#pragma once

#include "host/analysis/transforms/transform.hpp"
#include "host/io/audio/audio_source.hpp"
#include "unweave/analyze.hpp"

namespace unweave {

/// Sets `wiener_sdr` and `wiener_gain`. The sources are stereo, and `level` is near their peak.
void add_stereo_ceiling(Disjointness& result, Backend& backend, const Transform& transform,
                        const std::vector<AudioSource>& sources, double level,
                        const std::vector<IndexRange>& parts);

}  // namespace unweave
