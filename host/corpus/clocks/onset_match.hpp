// Where a piece of one recording lies in another, to a few milliseconds, by how their levels rise.
#pragma once

#include "host/corpus/clocks/recorder.hpp"

namespace unweave {

struct OnsetMatch {
  Index offset = 0;       ///< by so many frames the other has it later
  double deviations = 0;  ///< by which that stands out

  /// Unrelated sound reaches about 5, and a steady beat may keep a true match there too.
  bool is_clear() const { return deviations > 7; }
};

/// The best place of that piece of `own` in `other`, within `radius` of `guess`.
OnsetMatch find_offset(const Recorder& own, IndexRange piece, const Recorder& other, Index guess,
                       Index radius);

/// Whether its level changes there, as that of a steady noise does not.
bool has_events(const Recorder& own, IndexRange piece);

}  // namespace unweave
