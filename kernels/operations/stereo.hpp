// Panned stereo. Angles are in degrees: 0 is left, 90 is right, and
// they repeat after 180. Between 90 and 180 the channels are in anti-phase.
#pragma once

#include <numbers>

#include "kernels/operations/spectrograms.hpp"

namespace unweave {

constexpr float kLowestAngle = -45;
constexpr float kAnglePeriod = 180;
constexpr double kDegree = std::numbers::pi / 180;

/// What a bin's covariance C is taken from.
enum class Evidence {
  bin,            ///< the bin alone
  neighbourhood,  ///< smoothed by [1 2 1] / 4 along both axes, with the edges replicated
  magnitudes,     ///< |left| and |right|, which cannot show anti-phase
};

constexpr Index kPanningFeatures = 3;
enum PanningFeature { kPower, kAngle, kSpread };

constexpr float kLeastVotingPower = 1e-3F;
constexpr float kSharpSpread = 0.003F;
constexpr float kLeastSpread = 1e-5F;
constexpr float kLeastMisfit = 1e-7F;
constexpr float kLeastVariance = 1e-6F;
/// Added to the diagonal of a frequency's covariance, relative to its trace, before whitening.
constexpr double kIcaLoading = 1e-5;
/// FastICA divides by a curvature c, which is 0 for a Gaussian. Bins near that would jump about,
/// and end wherever rounding sends them, so 1 / c becomes c / (c² + this²).
constexpr float kIcaDamping = 0.1F;

/// The angles from `low` up to, but without, `low + width`.
struct Sector {
  float low = 0;
  float width = 0;
};

/// a = (cos θ, sin θ). Its normal n is (−sin θ, cos θ).
struct Direction {
  float left = 1;
  float right = 0;

  /// nᵀx
  constexpr float across(float x_left, float x_right) const {
    return left * x_right - right * x_left;
  }
  /// sin(θ of `other` − θ)
  constexpr float across(Direction other) const { return across(other.left, other.right); }
};

/// What a Wiener filter gives for each direction.
enum class Filtered {
  images,   ///< left and right
  sources,  ///< aᵀ times the image
};

constexpr Index channels_of(Filtered filtered) {
  return filtered == Filtered::images ? 2 : 1;
}

struct DiffuseModel {
  float diffuseness = 0;  ///< δ: the part of each source that comes from all sides
  float floor = 0;        ///< a positive power that no source falls below
};

/// A clip is two items, left and right, and has the same number of directions as the
/// others. x is the pair of one bin, and C is Re(x xᴴ).
class StereoOperations {
 public:
  /// kPanningFeatures items for each clip. With g = hypot(C₀₀ − C₁₁, 2 C₀₁):
  ///   power   C₀₀ + C₁₁
  ///   angle   ½ atan2(2 C₀₁, C₀₀ − C₁₁), in degrees from kLowestAngle on
  ///   spread  (power − g) / (power + g + kTiny), which is 0 for a single direction
  virtual Batch panning_features(const Batch& spectra, Evidence evidence) = 0;
  /// From panning features whose powers have mean 1, the weight of each bin's vote on the
  /// directions: power^¼ (kSharpSpread / (spread + kSharpSpread))². Powers below kLeastVotingPower
  /// count as 0. In place, each power becomes its root, and each spread 10 log₁₀(spread +
  /// kLeastSpread).
  virtual Batch direction_votes(const Batch& panning_features) = 0;
  /// 1 where an angle lies in its item's sector, and 0 elsewhere.
  virtual Batch sector_masks(const Batch& angles, const std::vector<Sector>& sectors) = 0;
  /// FastICA at every frequency, with real and imaginary parts as samples; docs/stereo.md has the
  /// update. 4 × bins: the angles of the mixing matrix's two columns, and then their lengths.
  virtual Batch independent_directions(const Batch& spectra, Index iterations) = 0;
  /// One spectrum for each direction. With n_j the normal of direction j, d_jk = sin(θ_j − θ_k),
  /// and C from the neighbourhood, q_j = n_jᵀ C n_j / (tr C + kTiny) + kLeastMisfit. A pair has
  /// the weight w_jk ∝ (d_jk² / (q_j q_k))⁴, and s_j = Σ_k w_jk n_kᵀx / d_jk.
  virtual Batch soft_pairs(const Batch& spectra, const std::vector<Direction>& directions) = 0;
  /// For each direction, the image v_j R_j (Σ_k v_k R_k)⁻¹ x, where
  /// R_j = (1 − δ) a_j a_jᵀ + δ/2 · I, and v_j is its part of Σ (magnitude² + floor), plus
  /// kLeastVariance; or the source in it.
  virtual Batch wiener_images(const Batch& spectra, const Batch& magnitudes,
                              const std::vector<Direction>& directions,
                              const std::vector<DiffuseModel>& diffuse_models,
                              Filtered filtered) = 0;

 protected:
  ~StereoOperations() = default;
};

/// The shapes of `count` real matrices for each stereo clip, with one value for each bin.
inline std::vector<Shape> per_bin_shapes(const Batch& spectra, Index count) {
  return magnitude_shapes(spectra.every(2).repeat(count), 1);
}

/// The shapes that `independent_directions` returns.
inline std::vector<Shape> ica_shapes(const Batch& spectra) {
  std::vector<Shape> shapes = per_bin_shapes(spectra, 1);
  for (Shape& shape : shapes) shape.rows = 4;
  return shapes;
}

}  // namespace unweave
