// What is wrong with the channels of an array, if anything.
#pragma once

#include "host/methods/common/loading.hpp"
#include "host/methods/rooms/level_changes.hpp"

namespace unweave {

struct Microphones {
  std::vector<Index> working = {};  ///< neither dead, nor made of earlier channels, nor muted
  /// Those that drop out, clip or hiss, while enough others do not. No fixed filter can use them.
  std::vector<Index> muted = {};
  Index reference = 0;        ///< the first working one that is about as loud as any
  Index sounding_frames = 0;  ///< those outside digital silence, roughly
  std::vector<std::string> faults = {};
  IndexRange unpadded = {};  ///< the frames between any digital silence at the two ends, roughly
  std::vector<Index> dropouts = {};  ///< of each channel: segments in which only the others sound

  /// How many are working or muted, and at least 1.
  Index alive() const { return std::max<Index>(std::ssize(working) + std::ssize(muted), 1); }
  /// As Estimate::heard_at: the first two that work, or the only one twice.
  std::array<Index, 2> first_two() const {
    if (working.empty()) return {0, 1};
    return {working.front(), working[std::min<std::size_t>(1, working.size() - 1)]};
  }
};

Microphones inspect_microphones(const Steps& steps, std::span<const Index> picked = {});

/// Mutes those that give a steady noise and nothing of what the others hear.
void mute_hissing(Microphones& found, const LevelChanges& levels, std::span<const Index> picked);

}  // namespace unweave
