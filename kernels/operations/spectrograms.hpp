// Non-negative spectrograms, frames × bins, and their statistics.
#pragma once

#include "kernels/operations/transforms.hpp"

namespace unweave {

/// How far from a bin `feature_maps` looks.
struct FeatureRadius {
  Index frames = 1;
  Index bins = 1;
};
constexpr Index kFeatureMaps = 3;

/// A statistic of the 2 · radius + 1 values around each one, with the edges replicated.
struct Filter {
  enum class Statistic { mean, minimum, maximum, median };
  enum class Along { frames, bins };

  Statistic statistic = Statistic::mean;
  Index radius = 1;
  Along along = Along::frames;
};

/// `points` equally spaced values from `low` on, which wrap around after `period`.
struct Circle {
  float low = 0;
  float period = 1;
  Index points = 1;
};

/// The exponent that turns a band's energy into its loudness.
constexpr double kLoudnessExponent = 0.23;
/// The threshold of hearing, relative to the mean energy of a band.
constexpr double kHearingThreshold = 1e-3;

struct WienerRule {
  float sustained_gain = 1;
  float memory = 0;
  float least_mask = 0;
};

class SpectrogramOperations {
 public:
  /// √(Σ_c |X_c|²) over each run of `channels` items. Unlike a downmix, it cannot cancel.
  virtual Batch magnitudes(const Batch& spectra, Index channels) = 0;
  /// Applies `map` to every row.
  virtual Batch map_bins(const Batch& spectrograms, const BinMap& map) = 0;
  /// Divides each item by its mean, in place. An item of zeros stays so.
  virtual void normalize_mean(const Batch& spectrograms) = 0;
  /// kFeatureMaps items for each V, with its edges replicated:
  ///   energy  V²
  ///   steady  V · min(V, V[t − radius, f], V[t + radius, f])
  ///   noisy   V · min(V, (V[t, f − radius] + V[t, f + radius]) / 2)
  virtual Batch feature_maps(const Batch& spectrograms, FeatureRadius radius) = 0;
  /// Turns band energies E, frames × bands, into weights G in place. With U = ear[band] · E and
  /// ε = kHearingThreshold · mean(U) + kTiny, G · E is the loudness (U + ε)^0.23 − ε^0.23, scaled
  /// so that it adds up to `total_per_frame` for each frame on average.
  virtual void loudness_weights(const Batch& energies, const std::vector<float>& ear,
                                float total_per_frame) = 0;
  virtual Batch filter(const Batch& spectrograms, Filter filter) = 0;
  /// 1 × bins: in each bin, the value of rank ⌊part · (frames − 1)⌋ over the frames.
  virtual Batch quantiles(const Batch& spectrograms, double part) = 0;
  /// The decision-directed Wiener mask of a power P over the background
  /// N[t,f] = max(steady[0,f], sustained_gain · sustained[t,f]) + kModelFloor. With γ = P / N,
  ///   ξ = memory · s[t−1] + (1 − memory) · max(γ − 1, 0),   s[t] = γ · (ξ / (1 + ξ))²
  /// runs forwards and backwards in time. The mask is max(s̄ / (1 + s̄), least_mask) of their mean.
  virtual Batch wiener_masks(const Batch& powers, const Batch& steady, const Batch& sustained,
                             WienerRule rule) = 0;
  /// Rows × points. Each weight is split between the two points on either side of its value.
  virtual Batch histograms(const Batch& values, const Batch& weights, Circle circle) = 0;

 protected:
  ~SpectrogramOperations() = default;
};

/// The shapes that `magnitudes` returns.
inline std::vector<Shape> magnitude_shapes(const Batch& spectra, Index channels) {
  std::vector<Shape> shapes = spectra.every(channels).shapes();
  for (Shape& shape : shapes) shape.cols /= 2;
  return shapes;
}

/// The rank that `quantiles` takes among `count` values.
constexpr Index quantile_rank(double part, Index count) {
  return static_cast<Index>(part * static_cast<double>(count - 1));
}

}  // namespace unweave
