#pragma once

#include <algorithm>
#include <cmath>

#include "host/diagnostics/synthetic_room.hpp"
#include "tests/host/separating_fixture.hpp"

namespace unweave {

inline std::vector<std::string> array_methods() {
  return {"array", "cacgmm", "auxiva", "ilrma", "fastmnmf"};
}

/// The index of the stem that is nearest to `image`.
inline std::size_t stem_of(const Separation& separation, const Audio& image) {
  const auto nearness = [&](const Stem& stem) { return snr_db(stem.audio.samples, image.samples); };
  return std::ranges::max_element(separation.stems, {}, nearness) - separation.stems.begin();
}

/// Of the talker who comes out worst, over all channels.
inline double least_sdr(const Separation& separation, const std::vector<Audio>& images) {
  double least = INFINITY;
  for (const Audio& image : images) {
    least = std::min(
        least, snr_db(separation.stems[stem_of(separation, image)].audio.samples, image.samples));
  }
  return least;
}

template <class Edit>
void edit_channel(Audio& audio, int channel, const Edit& edit) {
  for (std::size_t i = channel; i < audio.samples.size(); i += audio.channels)
    audio.samples[i] = edit(&audio.samples[i - channel]);
}

inline SyntheticRoom room_of(int talkers, int microphones, Index seconds = 4) {
  return synthetic_room(kRate, seconds * kRate, talkers, microphones);
}

}  // namespace unweave
