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

UNWEAVE_DEVICE Covariance covariance_at(const View<float>& left, const View<float>& right, Index t,
                                        Index f, Evidence evidence) {
  Covariance c;
  const int reach = evidence == Evidence::neighbourhood ? 1 : 0;
  for (int dt = -reach; dt <= reach; ++dt) {
    const Index row = std::clamp<Index>(t + dt, 0, left.rows - 1);
    for (int df = -reach; df <= reach; ++df) {
      const Index col = std::clamp<Index>(2 * (f + df), 0, left.cols - 2);
      const float* l = &left(row, col);
      const float* r = &right(row, col);
      const float weight = reach == 0 ? 1 : static_cast<float>((2 - dt * dt) * (2 - df * df)) / 16;
      c.left += weight * (l[0] * l[0] + l[1] * l[1]);
      c.right += weight * (r[0] * r[0] + r[1] * r[1]);
      c.cross += weight * (l[0] * r[0] + l[1] * r[1]);
    }
  }
  if (evidence == Evidence::magnitudes) c.cross = std::sqrt(c.left) * std::sqrt(c.right);
  return c;
}

/// `out` are the clip's kBearings items.
UNWEAVE_DEVICE void store_bearings(Covariance c, const View<float>* out, Index t, Index f) {
  const float scale = 1 / (c.trace() + kTiny);
  const float x = scale * (c.left - c.right);
  const float y = scale * 2 * c.cross;
  const float whole = scale * c.trace();
  const float directed = std::sqrt(x * x + y * y);
  out[kPower](t, f) = c.trace();
  out[kAngle](t, f) = degrees_of(std::atan2(y, x) / 2);
  out[kSpread](t, f) = std::max(whole - directed, 0.0F) / (whole + directed + kTiny);
}

UNWEAVE_DEVICE float direction_vote(float& power, float& spread) {
  power = power < kLeastVotingPower ? 0 : std::sqrt(power);
  const float sharpness = kSharpSpread / (spread + kSharpSpread);
  spread = 10 * std::log10(spread + kLeastSpread);
  return std::sqrt(power) * sharpness * sharpness;
}

/// Both of the sector's ends lie within a period of the range of angles.
constexpr float sector_mask(Sector sector, float angle) {
  float past = angle - sector.low;
  past += past < 0 ? kAnglePeriod : past >= kAnglePeriod ? -kAnglePeriod : 0;
  return past < sector.width ? 1.0F : 0.0F;
}

/// `in` are the clip's two spectra, and `out` its `count` results.
UNWEAVE_DEVICE void store_soft_pairs(const View<float>* in, const Direction* a, Index count,
                                     const View<float>* out, Index t, Index f) {
  const Covariance c = covariance_at(in[0], in[1], t, f, Evidence::neighbourhood);
  const float scale = 1 / (c.trace() + kTiny);
  const auto misfit = [&](Direction d) {
    const float power =
        d.right * d.right * c.left + d.left * d.left * c.right - 2 * d.left * d.right * c.cross;
    return std::max(scale * power, 0.0F) + kLeastMisfit;
  };
  const auto fit = [&](Index j, Index k) {
    const float apart = a[k].across(a[j]);
    return apart * apart / (misfit(a[j]) * misfit(a[k]));
  };
  // Fits are taken relative to the best, so that their fourth powers cannot overflow.
  float best = 0;
  for (Index j = 1; j < count; ++j) {
    for (Index k = 0; k < j; ++k) best = std::max(best, fit(j, k));
  }
  float total = 0;
  for (Index j = 0; j < count; ++j) {
    Direction filter{0, 0};
    for (Index k = 0; k < count; ++k) {
      if (k == j) continue;
      const float ratio = fit(j, k) / best;
      const float weight = ratio * ratio * ratio * ratio;
      total += weight / 2;
      filter.left += weight / a[k].across(a[j]) * a[k].left;
      filter.right += weight / a[k].across(a[j]) * a[k].right;
    }
    for (Index col = 2 * f; col < 2 * f + 2; ++col)
      out[j](t, col) = filter.across(in[0](t, col), in[1](t, col));
  }
  for (Index j = 0; j < count; ++j) {
    for (Index col = 2 * f; col < 2 * f + 2; ++col) out[j](t, col) /= total;
  }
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
