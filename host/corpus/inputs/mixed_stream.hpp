#pragma once

#include "host/corpus/inputs/streams.hpp"

namespace unweave {

/// The sum of a mix's parts, as Lhotse forms it. open(part) gives a part's block from its start,
/// and is called twice where levels must be measured first. Throws InputError.
AudioStream mixed_stream(const Mix& mix, const std::function<AudioStream(const MixPart&)>& open);

}  // namespace unweave
