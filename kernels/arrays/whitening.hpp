// The principal components of each bin.
#pragma once

#include "kernels/arrays/algebra.hpp"

namespace unweave::bins {

/// Jacobi's rotation of columns p and q, which makes H_pq zero: [c, s; −s*, c].
struct Rotation {
  float cosine;
  Complex sine;
  float shift;  ///< from H_pp to H_qq

  static UNWEAVE_DEVICE Rotation of(float first, float second, Complex between) {
    const float length = std::sqrt(between.power());
    const float gap = (second - first) / 2;
    const float tangent =
        (gap < 0 ? -length : length) / (std::abs(gap) + std::sqrt(gap * gap + between.power()));
    const float cosine = 1 / std::sqrt(1 + tangent * tangent);
    return {cosine, between * (tangent * cosine / length), tangent * length};
  }

  UNWEAVE_DEVICE void turn(const ComplexMatrix& matrix, Index row, Index p, Index q) const {
    const Complex first = matrix(row, p);
    const Complex second = matrix(row, q);
    matrix.set(row, p, first * cosine - second * sine.conjugate());
    matrix.set(row, q, first * sine + second * cosine);
  }
};

/// Leaves the eigenvalues of h, whose trace is at most 1, on its diagonal. `vectors` starts as the
/// identity, and gets their eigenvectors as columns.
template <class Team>
UNWEAVE_DEVICE void diagonalize(Team& team, const ComplexMatrix& h, const ComplexMatrix& vectors) {
  constexpr int kMostSweeps = 16;
  constexpr float kNegligible = 1e-14F;
  bool turned_any = true;
  for (int sweep = 0; sweep < kMostSweeps && turned_any; ++sweep) {
    turned_any = false;
    for (Index q = 1; q < h.cols; ++q) {
      for (Index p = 0; p < q; ++p) {
        const float first = h(p, p).re;
        const float second = h(q, q).re;
        if (h(p, q).power() <= kNegligible * (std::abs(first * second) + kNegligible)) continue;
        const Rotation rotation = Rotation::of(first, second, h(p, q));
        turned_any = true;
        team.barrier();
        team.for_each(1, h.cols, [&](Index, Index k) {
          rotation.turn(vectors, k, p, q);
          if (k == p || k == q) {
            h.set(k, k, {k == p ? first - rotation.shift : second + rotation.shift, 0});
            h.set(k, p + q - k, {});
            return;
          }
          rotation.turn(h, k, p, q);
          h.set(p, k, h(k, p).conjugate());
          h.set(q, k, h(k, q).conjugate());
        });
      }
    }
  }
}

/// With Σ_t xxᴴ / T = U E Uᴴ: colouring = U E^½, and z = E^−½ Uᴴ x; x is M × frames.
struct WhiteningTask {
  Index bins;
  Rows spectra;
  ArrayView array;
  Rows whitenings;
  Index channels;

  Rows gram = {};
  ComplexMatrix covariance = {};
  ComplexMatrix vectors = {};
  Multiplier multiply = {};

  constexpr void place(Arena& arena) {
    covariance = take_complex(arena, channels, channels);
    vectors = take_complex(arena, channels, channels);
    gram = arena.take(2 * channels, 2 * channels);
    multiply.place(arena, array.dimensions, channels);
  }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index bin) const {
    const Rows x = group_of(spectra, bin, 2 * channels);
    team.correlate(x, x, gram);
    float trace = kTiny;
    for (Index i = 0; i < gram.rows; ++i) trace += gram(i, i);
    team.for_each(channels, channels, [&](Index i, Index j) {
      const Complex sum{gram(i, j) + gram(channels + i, channels + j),
                        gram(channels + i, j) - gram(i, channels + j)};
      covariance.set(i, j, sum * (1 / trace));
      vectors.set(i, j, {i == j ? 1.0F : 0.0F, 0});
    });
    diagonalize(team, covariance, vectors);

    const ComplexMatrix whitening{whitenings.row(bin), channels};
    team.for_each(1, channels, [&](Index, Index own) {
      const float value = covariance(own, own).re;
      float largest = 0;
      Index rank = 0;
      for (Index j = 0; j < channels; ++j) {
        const float other = covariance(j, j).re;
        largest = std::max(largest, other);
        if (other > value || (other == value && j < own)) ++rank;
      }
      if (rank >= array.dimensions) return;
      const float power = std::max(value, kLeastEigenvalue * largest) * trace;
      const float size = std::sqrt(power / static_cast<float>(x.cols) + kSilentPower);
      for (Index m = 0; m < channels; ++m) {
        array.colouring(bin).set(m, rank, vectors(m, own) * size);
        whitening.set(rank, m, vectors(m, own).conjugate() * (1 / size));
      }
    });
    multiply(team, whitening, x, parts_of(array.z(bin)));
  }
};

template <class Runner>
Whitened whiten(Runner&& runner, const Batch& spectra, Index channels, Index dimensions) {
  const std::vector<Shape> matrices =
      per_group_shapes(spectra, 2 * channels, 2 * channels * dimensions);
  Whitened array{runner.allocate(regrouped_shapes(spectra, 2 * channels, 2 * dimensions)),
                 runner.allocate(matrices), runner.allocate(matrices), channels, dimensions};
  runner.run(array.size(), [&](Index clip) {
    return WhiteningTask{array.bins(clip), rows_of(spectra, clip), ArrayView(array, clip),
                         rows_of(array.whitening, clip), channels};
  });
  return array;
}

}  // namespace unweave::bins
