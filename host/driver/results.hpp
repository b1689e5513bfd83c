// From a batch of estimates on the back end to results, for one wait.
#pragma once

#include "host/methods/table.hpp"

namespace unweave {

/// Of one block's output range. Its stems are faded where it meets another, so that they need only
/// be added.
struct Result {
  Separation separation;  ///< with the features that its confidence rests on, as `signs`
  std::string calibration = {};
  double energy = 0;                   ///< of the mixture: the sum of its squares
  std::vector<double> histogram = {};  ///< as in Directions, if it is known
  /// If the audio lay on a device, the stems' samples stay there, and are still to be multiplied by
  /// `level`.
  Batch signals = {};
  double level = 1;
  bool has_several_sources = false;  ///< as in Estimate
};

/// Throws InputError for a stem that is not finite, whichever method made it. With `kept_channels`,
/// each clip's stems keep only that one.
std::vector<Result> results_of(Estimates estimates, Mixtures mixtures,
                               const Configuration& configuration,
                               std::span<const Index> kept_channels, Index fade = 0);

}  // namespace unweave
