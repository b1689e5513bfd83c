#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>

#include "kernels/reference/backend.hpp"
#include "kernels/reference/dft.hpp"

namespace unweave::reference {
namespace {

using Eigen::Matrix2d;
using Eigen::Vector2d;

/// The real parts of a bin's left and right value as one column, and the imaginary as the other.
Matrix2d pair_at(const Batch& spectra, Index clip, Index t, Index f) {
  const Complex left = bin_at(at(spectra, 2 * clip), t, f);
  const Complex right = bin_at(at(spectra, 2 * clip + 1), t, f);
  return Matrix2d{{left.real(), left.imag()}, {right.real(), right.imag()}};
}

Matrix2d covariance(const Batch& spectra, Index clip, Index t, Index f, Evidence evidence) {
  const Matrix2d x = pair_at(spectra, clip, t, f);
  if (evidence == Evidence::bin) return x * x.transpose();
  if (evidence == Evidence::magnitudes) return x.rowwise().norm() * x.rowwise().norm().transpose();
  const Shape shape = spectra.shape(2 * clip);
  Matrix2d sum = Matrix2d::Zero();
  for (const Index row : {t - 1, t, t, t + 1}) {
    for (const Index bin : {f - 1, f, f, f + 1}) {
      sum += covariance(spectra, clip, std::clamp<Index>(row, 0, shape.rows - 1),
                        std::clamp<Index>(bin, 0, shape.cols / 2 - 1), Evidence::bin);
    }
  }
  return sum / 16;
}

template <class Body>
void for_each_bin(View<double> spectrum, const Body& body) {
  spectrum.cols /= 2;
  for_each_element(spectrum, body);
}

double past(double angle, double low) {
  return std::fmod(angle - low + 3 * kAnglePeriod, kAnglePeriod);
}

double degrees(double radians) {
  return kLowestAngle + past(radians / kDegree, kLowestAngle);
}

Vector2d along(Direction a) {
  return {a.left, a.right};
}

Vector2d normal(Direction a) {
  return {-a.right, a.left};
}

/// M^(−½) of a positive definite M, by the Cayley-Hamilton theorem.
Matrix2d inverse_root(const Matrix2d& m) {
  const double root_det = std::sqrt(m.determinant());
  return std::sqrt(m.trace() + 2 * root_det) * (m + root_det * Matrix2d::Identity()).inverse();
}

Matrix2d fast_ica(const Eigen::Matrix2Xd& x, Index iterations) {
  const auto count = static_cast<double>(x.cols());
  Matrix2d c = x.lazyProduct(x.transpose()) / count;
  c += (kIcaLoading * c.trace() + kTiny) * Matrix2d::Identity();
  Matrix2d b = inverse_root(c);
  for (Index iteration = 0; iteration < iterations; ++iteration) {
    const Eigen::Matrix2Xd y = b.lazyProduct(x);
    const Eigen::Matrix2Xd g = y.array().tanh();
    Matrix2d step = g.lazyProduct(y.transpose()) / count;
    for (int i = 0; i < 2; ++i) {
      const double beta = -step(i, i);
      const double curvature = beta + 1 - g.row(i).squaredNorm() / count;
      step(i, i) += beta;
      step.row(i) *= -curvature / (curvature * curvature + std::pow(kIcaDamping, 2));
    }
    // The rotation nearest to I + step. Unless that mirrors, this is B ← (B C Bᵀ)^(−½) B.
    const Matrix2d turn = Matrix2d::Identity() + (step - step.transpose()) / 2;
    b = inverse_root(turn * turn.transpose()) * turn * b;
  }
  return b;
}

}  // namespace

Batch ReferenceBackend::panning_features(const Batch& spectra, Evidence evidence) {
  Batch result = zeros(per_bin_shapes(spectra, kPanningFeatures));
  for (Index clip = 0; clip < spectra.size() / 2; ++clip) {
    const auto out = [&](PanningFeature panning) {
      return at(result, kPanningFeatures * clip + panning);
    };
    for_each_element(out(kPower), [&](Index t, Index f) {
      const Matrix2d c = covariance(spectra, clip, t, f, evidence);
      const double g = std::hypot(c(0, 0) - c(1, 1), 2 * c(0, 1));
      out(kPower)(t, f) = c.trace();
      out(kAngle)(t, f) = degrees(std::atan2(2 * c(0, 1), c(0, 0) - c(1, 1)) / 2);
      out(kSpread)(t, f) = std::max(c.trace() - g, 0.0) / (c.trace() + g + kTiny);
    });
  }
  return result;
}

Batch ReferenceBackend::direction_votes(const Batch& panning_features) {
  Batch votes = zeros(panning_features.every(kPanningFeatures).shapes());
  for (Index clip = 0; clip < votes.size(); ++clip) {
    for_each_element(at(votes, clip), [&](Index t, Index f) {
      double& power = at(panning_features, kPanningFeatures * clip + kPower)(t, f);
      double& spread = at(panning_features, kPanningFeatures * clip + kSpread)(t, f);
      if (power < kLeastVotingPower) power = 0;
      at(votes, clip)(t, f) =
          std::pow(power, 0.25) * std::pow(kSharpSpread / (spread + kSharpSpread), 2);
      power = std::sqrt(power);
      spread = 10 * std::log10(spread + kLeastSpread);
    });
  }
  return votes;
}

Batch ReferenceBackend::sector_masks(const Batch& angles, const std::vector<Sector>& sectors) {
  Batch masks = zeros(angles.shapes());
  for (Index i = 0; i < masks.size(); ++i) {
    for_each_element(at(masks, i), [&](Index t, Index f) {
      at(masks, i)(t, f) = past(at(angles, i)(t, f), sectors[i].low) < sectors[i].width ? 1 : 0;
    });
  }
  return masks;
}

Batch ReferenceBackend::independent_directions(const Batch& spectra, Index iterations) {
  Batch result = zeros(ica_shapes(spectra));
  for (Index clip = 0; clip < result.size(); ++clip) {
    const auto out = at(result, clip);
    Eigen::Matrix2Xd x(2, 2 * spectra.shape(2 * clip).rows);
    for (Index f = 0; f < out.cols; ++f) {
      for (Index t = 0; t < x.cols() / 2; ++t)
        x.middleCols<2>(2 * t) = pair_at(spectra, clip, t, f);
      const Matrix2d a = fast_ica(x, iterations).inverse();
      for (int i = 0; i < 2; ++i) {
        out(i, f) = degrees(std::atan2(a(1, i), a(0, i)));
        out(2 + i, f) = a.col(i).norm();
      }
    }
  }
  return result;
}

Batch ReferenceBackend::soft_pairs(const Batch& spectra, const std::vector<Direction>& directions) {
  const Index count = 2 * std::ssize(directions) / spectra.size();
  Batch result = zeros(spectra.every(2).repeat(count).shapes());
  for (Index clip = 0; clip < spectra.size() / 2; ++clip) {
    const Direction* a = &directions[clip * count];
    for_each_bin(at(spectra, 2 * clip), [&](Index t, Index f) {
      const Matrix2d c = covariance(spectra, clip, t, f, Evidence::neighbourhood);
      const auto q = [&](Index j) {
        return normal(a[j]).dot(c * normal(a[j])) / (c.trace() + kTiny) + kLeastMisfit;
      };
      double total = 0;
      for (Index j = 0; j < count; ++j) {
        for (Index k = 0; k < count; ++k) {
          if (k == j) continue;
          const double d = normal(a[k]).dot(along(a[j]));
          const double weight = std::pow(d * d / (q(j) * q(k)), 4);
          const Vector2d z = pair_at(spectra, clip, t, f).transpose() * normal(a[k]);
          bin_at(at(result, clip * count + j), t, f) += weight / d * Complex(z[0], z[1]);
          if (k < j) total += weight;
        }
      }
      for (Index j = 0; j < count; ++j) bin_at(at(result, clip * count + j), t, f) /= total;
    });
  }
  return result;
}

Batch ReferenceBackend::wiener_images(const Batch& spectra, const Batch& magnitudes,
                                      const std::vector<Direction>& directions,
                                      const std::vector<DiffuseModel>& diffuse_models,
                                      Filtered filtered) {
  const Index count = magnitudes.size() / std::ssize(diffuse_models);
  Batch result = zeros(spectra.every(2).repeat(channels_of(filtered) * count).shapes());
  for (Index clip = 0; clip < std::ssize(diffuse_models); ++clip) {
    const double delta = diffuse_models[clip].diffuseness;
    for_each_bin(at(spectra, 2 * clip), [&](Index t, Index f) {
      const auto power = [&](Index i) {
        return std::pow(at(magnitudes, i)(t, f), 2) + diffuse_models[clip].floor;
      };
      double total = 0;
      for (Index i = clip * count; i < (clip + 1) * count; ++i) total += power(i);
      const auto expected = [&](Index i) -> Matrix2d {
        const Vector2d a = along(directions[i]);
        return (power(i) / total + kLeastVariance) *
               ((1 - delta) * a * a.transpose() + delta / 2 * Matrix2d::Identity());
      };
      Matrix2d sum = Matrix2d::Zero();
      for (Index i = clip * count; i < (clip + 1) * count; ++i) sum += expected(i);
      for (Index i = clip * count; i < (clip + 1) * count; ++i) {
        const Matrix2d image = expected(i) * sum.inverse() * pair_at(spectra, clip, t, f);
        if (filtered == Filtered::sources) {
          const Vector2d source = image.transpose() * along(directions[i]);
          bin_at(at(result, i), t, f) = {source(0), source(1)};
          continue;
        }
        for (int channel = 0; channel < 2; ++channel)
          bin_at(at(result, 2 * i + channel), t, f) = {image(channel, 0), image(channel, 1)};
      }
    });
  }
  return result;
}

}  // namespace unweave::reference
