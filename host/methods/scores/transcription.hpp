// Finds the notes of an ensemble without a score, as lines of one note at a time.
#pragma once

#include "host/methods/scores/following.hpp"

namespace unweave {

constexpr int kLowestLinePitch = 36;
constexpr Index kLinePitches = 52;

/// For each clip, so many lines, from the lowest up, in the time of its recording. Its features are
///   held       the part of the sound that their notes hold
///   together   the part of the time in which the sparest of them plays
///   unfitted   the divergence that harmonic templates leave, for each unit of sound
std::vector<Performance> transcribe(const Mixtures& clips, Index lines);

}  // namespace unweave
