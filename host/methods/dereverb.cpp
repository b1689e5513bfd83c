// WPE: Nakatani et al., 2010.
#include "host/core/arithmetic.hpp"
#include "host/methods/shared/direct_sound.hpp"
#include "host/methods/shared/masking.hpp"

namespace unweave {
namespace {

Estimates separate(const Mixtures& mixtures, const Settings& settings) {
  check_microphones("dereverb", mixtures.channels, 1);
  Backend& backend = mixtures.backend;
  std::vector<Survey> surveys = survey_clips(mixtures, false);
  const Batch direct = direct_sound(mixtures, surveys, settings);
  const Batch stems = backend.zeros(direct.select(mixtures.inputs_of_stems(2)).shapes());
  std::vector<Index> of_direct(direct.size());
  std::vector<Index> of_rest(direct.size());
  for (Index i = 0; i < direct.size(); ++i) {
    of_direct[i] = i + i / mixtures.channels * mixtures.channels;
    of_rest[i] = of_direct[i] + mixtures.channels;
  }
  copy_to(backend, stems.select(of_direct), direct);
  backend.add_scaled(mixtures.signals, direct, std::vector<float>(direct.size(), -1), kNoLeast,
                     stems.select(of_rest));
  Estimates estimates = by_clip(mixtures, stems);
  for (Index clip = 0; clip < mixtures.size(); ++clip)
    estimates[clip].warnings = surveys[clip].microphones.faults;
  return estimates;
}

}  // namespace

Method dereverb_method() {
  return {.name = "dereverb",
          .summary = "the direct sound from its reverberation, for 1 to 32 microphones",
          .settings = {"iterations", "window", "hop", "lags", "preset"},
          .separate = separate,
          .stems = named_stems({"direct", "reverberation"}),
          .footprint = direct_sound_footprint,
          .trials = {{"window=64 lags=3", Trial::kInRooms}},
          .family = Family::dereverb};
}

}  // namespace unweave
