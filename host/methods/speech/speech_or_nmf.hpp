#pragma once

#include "host/methods/common/method.hpp"

namespace unweave {

/// What `auto` does where no direction helps: NMF with pooled restarts, but where it hears speech,
/// that is the first stem. The method of such an estimate is "speech".
Planner speech_or_nmf(Resolver& settings);

}  // namespace unweave
