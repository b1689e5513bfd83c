// NMF with a component for each pitch of each part, in a few tunings. A part's templates share the
// amplitudes of their partials, and each may sound only around its notes. docs/scores.md has more.
#pragma once

#include "host/methods/common/masking.hpp"
#include "host/methods/scores/following.hpp"

namespace unweave {

/// The bins up to there hold partials. Above it, a part has only its broad spectrum.
constexpr Pooling kNotePooling{6000, 48};

/// The most components that a block of this score gets.
Index most_note_components(const MusicScore& score);

struct NoteFit {
  Batch shares;              ///< on the analysis's bands: each part's model, and perhaps the rest's
  std::vector<Index> parts;  ///< that those are of. The others have no note here.
};

/// Of one clip, which begins at that time. With `has_rest`, the last share is what no note
/// explains.
NoteFit fit_notes(Backend& backend, const Analysis& analysis, const Performance& performance,
                  double start_seconds, Index iterations, bool has_rest);

}  // namespace unweave
