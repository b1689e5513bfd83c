#pragma once

#include <span>

#include "host/backends.hpp"
#include "host/methods/method.hpp"

namespace unweave {

/// Clips of one rate and one number of channels, on the back end, each divided by its level_of.
Mixtures upload_clips(Engine::State& state, std::span<const Audio* const> clips,
                      Guide* guide = nullptr);

/// Separates such clips in one piece each, as one batch. They and the settings were checked.
std::vector<Separation> separate_clips(Engine::State& state, std::span<const Audio* const> clips,
                                       const Settings& settings, Guide* guide = nullptr);

}  // namespace unweave
