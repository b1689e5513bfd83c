#pragma once

#include <vector>

#include "kernels/backend.hpp"

namespace unweave {

struct Peak {
  double position = 0;
  /// How far it rises above the saddle to a higher peak, relative to the highest of all.
  double prominence = 0;
  double contrast = 0;  ///< the same, relative to its own height
};

/// Convolves a circular histogram with a Gaussian of `sigma` points.
std::vector<double> smoothed(const std::vector<double>& histogram, double sigma);

/// The peaks that have no higher one within `least_distance`, the most prominent first.
std::vector<Peak> find_peaks(const std::vector<double>& histogram, Circle circle,
                             double least_distance);

}  // namespace unweave
