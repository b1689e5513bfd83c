#pragma once

#include <span>

#include "host/core/backends.hpp"
#include "host/methods/method.hpp"

namespace unweave {

struct Upload {
  Mixtures mixtures;
  std::vector<double> levels;  ///< what each clip was divided by
};

/// Brings clips of one rate and one number of channels to the back end.
Upload upload_clips(Engine::State& state, std::span<const Audio* const> clips,
                    Guide* guide = nullptr);

/// Separates such clips in one piece each, as one batch. They and the settings were checked.
std::vector<Separation> separate_clips(Engine::State& state, std::span<const Audio* const> clips,
                                       const Settings& settings, Guide* guide = nullptr);

}  // namespace unweave
