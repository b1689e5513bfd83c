// What one method takes from another.
#pragma once

#include "host/methods/shared/by_array.hpp"
#include "host/methods/shared/by_direction.hpp"
#include "host/methods/shared/by_grouping.hpp"

namespace unweave {

/// `nmf`, with so many restarts by default.
Method nmf_with(Index restarts);
/// The same with pooled restarts, but where it hears speech, that is the first stem.
Method voice_or_groups();
Method spatial_method();
ByDirection spatial_steps();
Method array_method();
ByArray array_steps();
/// The settings of Virtanen's paper.
NmfConfig virtanen_config();
NmfConfig snmf2d_config(const Settings& settings);
Names snmf2d_settings();

}  // namespace unweave
