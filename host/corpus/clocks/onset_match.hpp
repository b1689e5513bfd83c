// Where a piece of one recording lies in another, to a few milliseconds, by how their levels rise.
#pragma once

#include <optional>

#include "host/corpus/clocks/recorder.hpp"

namespace unweave {

/// How many frames later `other` has that piece of `own`, within `radius` of `guess`. Nothing if no
/// place stands out.
std::optional<Index> find_offset(const Recorder& own, IndexRange piece, const Recorder& other,
                                 Index guess, Index radius);

/// Whether its level changes there, as that of a steady noise does not.
bool has_events(const Recorder& own, IndexRange piece);

}  // namespace unweave
