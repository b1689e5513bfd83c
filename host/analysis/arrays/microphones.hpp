// What is wrong with the channels of an array, if anything.
#pragma once

#include <string>
#include <vector>

#include "kernels/batch.hpp"
#include "unweave/audio.hpp"

namespace unweave {

struct Microphones {
  std::vector<Index> working = {};  ///< neither dead, nor made of earlier channels, nor muted
  /// Those that drop out or clip, while enough others do not. No fixed filter can use them.
  std::vector<Index> muted = {};
  Index reference = 0;        ///< the first working one that is about as loud as any
  Index sounding_frames = 0;  ///< those outside digital silence, roughly
  std::vector<std::string> faults = {};
};

Microphones inspect_microphones(const Audio& audio);

}  // namespace unweave
