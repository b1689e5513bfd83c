// One talker at an array. The voice is found in the direct sound, and then guides a beamformer.
#pragma once

#include "host/methods/speech/voice.hpp"

namespace unweave {

/// As `voice_and_background`, but the background gets the late echoes too.
Estimates voice_in_room(const Mixtures& mixtures, const NmfConfig& model, const Framing& framing,
                        double strength);

/// From the footprint of `voice_and_background`.
Footprint with_room_for_beamformer(Footprint own, AudioShape shape);

}  // namespace unweave
