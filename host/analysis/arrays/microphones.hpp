// What is wrong with the channels of an array, if anything.
#pragma once

#include <string>
#include <vector>

#include "kernels/batch.hpp"
#include "unweave/audio.hpp"

namespace unweave {

struct Microphones {
  std::vector<Index> working = {};  ///< neither dead nor made of earlier channels
  Index reference = 0;              ///< the first that is about as loud as any
  std::vector<std::string> faults = {};
};

Microphones inspect_microphones(const Audio& audio);

}  // namespace unweave
