// The stereo operations for one bin, which the CPU and the CUDA back end share.
#pragma once

#include "kernels/formulas.hpp"

namespace unweave {

/// A symmetric 2 × 2 matrix.
struct Covariance {
  float left = 0;
  float right = 0;
  float cross = 0;

  constexpr float trace() const { return left + right; }
};

UNWEAVE_DEVICE float degrees_of(float radians) {
  const float degrees = radians * static_cast<float>(1 / kDegree);
  return degrees - kAnglePeriod * std::floor((degrees - kLowestAngle) / kAnglePeriod);
}

/// What Backend::panning features takes from a covariance. The angle is half that of the point (x,
/// y).
struct Polarization {
  float x;
  float y;
  float spread;
};

UNWEAVE_DEVICE Polarization polarization_of(Covariance c) {
  const float scale = 1 / (c.trace() + kTiny);
  const float x = scale * (c.left - c.right);
  const float y = scale * 2 * c.cross;
  const float whole = scale * c.trace();
  const float directed = std::sqrt(x * x + y * y);
  return {x, y, std::max(whole - directed, 0.0F) / (whole + directed + kTiny)};
}

/// See Backend::direction_votes. The power becomes its root.
UNWEAVE_DEVICE float direction_vote(float& power, float spread) {
  power = power < kLeastVotingPower ? 0 : std::sqrt(power);
  const float sharpness = kSharpSpread / (spread + kSharpSpread);
  return std::sqrt(power) * sharpness * sharpness;
}

/// q of Backend::soft_pairs.
UNWEAVE_DEVICE float misfit(Covariance c, Direction d) {
  const float scale = 1 / (c.trace() + kTiny);
  const float power =
      d.right * d.right * c.left + d.left * d.left * c.right - 2 * d.left * d.right * c.cross;
  return std::max(scale * power, 0.0F) + kLeastMisfit;
}

/// Both of the sector's ends lie within a period of the range of angles.
constexpr float sector_mask(Sector sector, float angle) {
  float past = angle - sector.low;
  past += past < 0 ? kAnglePeriod : past >= kAnglePeriod ? -kAnglePeriod : 0;
  return past < sector.width ? 1.0F : 0.0F;
}

/// Means over the samples of one frequency, with g = tanh y.
struct IcaMoments {
  float own[2] = {};      ///< g_i y_i
  float squared[2] = {};  ///< g_i²
  float other[2] = {};    ///< g_i times the other y
};

/// FastICA in two dimensions. The unmixing matrix is a rotation after the whitening C^(−½), so an
/// update and the decorrelation that follows it only change the rotation's angle.
class Unmixing {
 public:
  /// From the means of left², right² and left · right.
  UNWEAVE_DEVICE Unmixing(double left, double right, double cross) {
    const double loading = kIcaLoading * (left + right) + kTiny;
    left += loading;
    right += loading;
    const double root_det = std::sqrt(left * right - cross * cross);
    const double divisor = std::sqrt(left + right + 2 * root_det);
    root_ = {static_cast<float>((left + root_det) / divisor),
             static_cast<float>((right + root_det) / divisor), static_cast<float>(cross / divisor)};
    inverse_det_ = static_cast<float>(1 / root_det);
  }

  /// Column i of the mixing matrix.
  UNWEAVE_DEVICE Direction column(int i) const {
    const float x = i == 0 ? std::cos(turn_) : -std::sin(turn_);
    const float y = i == 0 ? std::sin(turn_) : std::cos(turn_);
    return {root_.left * x + root_.cross * y, root_.cross * x + root_.right * y};
  }
  /// Row i of its inverse.
  UNWEAVE_DEVICE Direction row(int i) const {
    const Direction other = column(1 - i);
    const float scale = i == 0 ? inverse_det_ : -inverse_det_;
    return {scale * other.right, -scale * other.left};
  }

  UNWEAVE_DEVICE void update(const IcaMoments& m) {
    const auto step = [&](int i) {
      const float curvature = 1 - m.squared[i] - m.own[i];
      return -m.other[i] * curvature / (curvature * curvature + kIcaDamping * kIcaDamping);
    };
    turn_ += std::atan((step(0) - step(1)) / 2);
  }

  UNWEAVE_DEVICE void store(const View<float>& out, Index f) const {
    for (int i = 0; i < 2; ++i) {
      const Direction a = column(i);
      out(i, f) = degrees_of(std::atan2(a.right, a.left));
      out(2 + i, f) = std::sqrt(a.left * a.left + a.right * a.right);
    }
  }

 private:
  Covariance root_;  ///< C^½
  float inverse_det_;
  float turn_ = 0;
};

}  // namespace unweave
