// Brings audio to the back end, from the host or from a caller's tensor.
#pragma once

#include "host/methods/common/mixtures.hpp"

namespace unweave {

/// Samples in the back end's memory. Reading them is a download.
AudioSource device_source(Backend& backend, AudioShape shape, std::vector<const float*> channels);

/// Of sources with one rate, one number of channels and one kind of memory. It finds each block's
/// peak and energy. A tensor was not checked before, so this throws InputError if it is not finite.
Mixtures load_mixtures(Backend& backend, const Workers& workers, std::vector<SourceBlock> blocks,
                       std::span<const Index> picked = {});

double energy_in(Backend& backend, const AudioSource& source, IndexRange frames);

/// What messages call a channel: its number in the file, of which `picked` are left, or else all.
inline Index number_of(Index channel, std::span<const Index> picked) {
  return picked.empty() ? channel : picked[channel];
}

/// channel_1, channel_2 and so on, by their places in the file.
inline Names numbered_channels(Index count, std::span<const Index> picked) {
  Names names(count);
  for (Index m = 0; m < count; ++m)
    names[m] = "channel_" + std::to_string(number_of(m, picked) + 1);
  return names;
}

}  // namespace unweave
