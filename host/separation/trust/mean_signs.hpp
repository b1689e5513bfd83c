#pragma once

#include "host/separation/trust/stem_signs.hpp"

namespace unweave {

/// The signs of a long recording. Each is the mean over the stretches that have it, weighted by the
/// mixture's energy in them, since that is how they count towards the gain of the whole.
class MeanSigns {
 public:
  void add(const Signs& signs, double energy) {
    if (energy == 0) return;
    for (const auto& [name, value] : signs) {
      Mean& mean = means_[name];
      mean.weight += energy;
      mean.value += energy / mean.weight * (value - mean.value);
    }
  }

  Signs means() const {
    Signs signs;
    for (const auto& [name, mean] : means_) signs[name] = mean.value;
    return signs;
  }

 private:
  struct Mean {
    double value = 0;
    double weight = 0;
  };

  std::map<std::string, Mean> means_;
};

}  // namespace unweave
