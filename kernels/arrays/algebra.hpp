// A bin's small complex matrices.
#pragma once

#include "kernels/arrays/team.hpp"

namespace unweave::bins {

/// std::complex checks every product for NaN, and is not for device code.
struct Complex {
  float re = 0;
  float im = 0;

  constexpr Complex operator+(Complex other) const { return {re + other.re, im + other.im}; }
  constexpr Complex operator-(Complex other) const { return {re - other.re, im - other.im}; }
  constexpr Complex operator*(float gain) const { return {re * gain, im * gain}; }
  constexpr Complex operator*(Complex other) const {
    return {re * other.re - im * other.im, re * other.im + im * other.re};
  }
  constexpr Complex conjugate() const { return {re, -im}; }
  constexpr float power() const { return re * re + im * im; }
};

/// Row-major, with the parts interleaved.
struct ComplexMatrix {
  float* data = nullptr;
  Index cols = 0;

  constexpr Complex operator()(Index row, Index col) const {
    const float* at = data + 2 * (row * cols + col);
    return {at[0], at[1]};
  }
  constexpr void set(Index row, Index col, Complex value) const {
    float* at = data + 2 * (row * cols + col);
    at[0] = value.re;
    at[1] = value.im;
  }
};

constexpr ComplexMatrix take_complex(Arena& arena, Index rows, Index cols) {
  return {arena.take(2 * rows * cols), cols};
}

/// A complex vector in each column.
struct ComplexRows {
  Rows re;
  Rows im;

  constexpr Complex operator()(Index row, Index col) const { return {re(row, col), im(row, col)}; }
  constexpr void set(Index row, Index col, Complex value) const {
    re(row, col) = value.re;
    im(row, col) = value.im;
  }
  constexpr ComplexRows some_rows(Index first, Index count) const {
    return {re.some_rows(first, count), im.some_rows(first, count)};
  }
};

/// The two halves of a group.
constexpr ComplexRows parts_of(const Rows& group) {
  return {group.some_rows(0, group.rows / 2), group.some_rows(group.rows / 2, group.rows / 2)};
}

/// H_ij, from the entries (i, j) and (j, i) of Re H + Im H.
constexpr Complex unfolded(float own, float mirrored) {
  return {(own + mirrored) / 2, (own - mirrored) / 2};
}

/// Re + Im of a · b*.
constexpr float folded_product(Complex a, Complex b) {
  return a.re * (b.re - b.im) + a.im * (b.re + b.im);
}

/// A Hermitian matrix in each column, as Re + Im. The inner product of two such columns is tr(AB),
/// so covariances and quadratic forms are real matrix products.
struct Hermitians {
  Rows entries;  ///< size² × count
  Index size = 0;

  constexpr float& entry(Index i, Index j, Index col) const { return entries(i * size + j, col); }
  constexpr Complex operator()(Index i, Index j, Index col) const {
    return unfolded(entry(i, j, col), entry(j, i, col));
  }
  constexpr Index count() const { return entries.cols; }
};

constexpr Hermitians take_hermitians(Arena& arena, Index size, Index count) {
  return {arena.take(size * size, count), size};
}

/// out = zzᴴ in every frame, of as many rows of z as it has room for.
template <class Team>
UNWEAVE_DEVICE void outer_products(Team& team, const ComplexRows& z, const Hermitians& out) {
  team.for_cube(out.size, out.count(), [&](Index i, Index j, Index t) {
    out.entry(i, j, t) = folded_product(z(i, t), z(j, t));
  });
}

/// Scales each matrix to a mean diagonal of 1, and adds `loading` to that diagonal. `scales` gets
/// what it was divided by.
template <class Team>
UNWEAVE_DEVICE void normalize_and_load(Team& team, const Hermitians& matrices, float loading,
                                       float* scales) {
  const float part = 1 / static_cast<float>(matrices.size);
  team.for_columns(1, matrices.count(), [&](Index, Index k) { scales[k] = kSilentPower; });
  team.for_columns(matrices.size, matrices.count(),
                   [&](Index i, Index k) { scales[k] += part * matrices.entry(i, i, k); });
  team.for_cube(matrices.size, matrices.count(), [&](Index i, Index j, Index k) {
    matrices.entry(i, j, k) = matrices.entry(i, j, k) / scales[k] + (i == j ? loading : 0.0F);
  });
}

/// Inverts positive definite matrices in place, by Gauss-Jordan steps that keep them Hermitian.
struct Inverter {
  Rows column;  ///< of the pivot, complex
  Rows pivots;  ///< their reciprocals, whose product is the inverse's determinant

  constexpr void place(Arena& arena, Index size, Index count) {
    column = arena.take(2 * size, count);
    pivots = arena.take(size, count);
  }

  /// No pivot is less than the least eigenvalue, so one below `least` is rounding. So is then the
  /// rest of its column, which is dropped: over such a pivot it would grow with every step.
  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, const Hermitians& a, float least) const {
    const ComplexRows c = parts_of(column);
    for (Index p = 0; p < a.size; ++p) {
      team.for_columns(a.size, a.count(), [&](Index i, Index k) {
        const float sound = a.entry(p, p, k) >= least ? 1 : 0;
        c.set(i, k, a(i, p, k) * (i > p ? sound : 1));
      });
      team.for_columns(1, a.count(), [&](Index, Index k) {
        pivots(p, k) = 1 / (c.re(p, k) > least ? c.re(p, k) : least);
        c.re(p, k) = -1;
      });
      // The steps leave −A⁻¹, so the last one turns the sign.
      const float sign = p + 1 == a.size ? -1 : 1;
      team.for_cube(a.size, a.count(), [&](Index i, Index j, Index k) {
        const float kept = i == p || j == p ? 0 : 1;
        a.entry(i, j, k) =
            sign * (kept * a.entry(i, j, k) - pivots(p, k) * folded_product(c(i, k), c(j, k)));
      });
    }
  }
};

/// Multiplies every frame by a small complex matrix, as two real products.
struct Multiplier {
  Rows real;

  constexpr void place(Arena& arena, Index most_rows, Index cols) {
    real = arena.take(2 * most_rows, 2 * cols);
  }

  /// out = [entry(row, col)] · in, where `in` is a complex group.
  template <class Team, class Entry>
  UNWEAVE_DEVICE void operator()(Team& team, const Entry& entry, const Rows& in,
                                 const ComplexRows& out) const {
    const Index rows = out.re.rows;
    const Index cols = in.rows / 2;
    team.for_each(rows, cols, [&](Index row, Index col) {
      const Complex value = entry(row, col);
      real(row, col) = real(rows + row, cols + col) = value.re;
      real(row, cols + col) = -value.im;
      real(rows + row, col) = value.im;
    });
    team.combine(as_is(real), in, out.re);
    team.combine(as_is(real.some_rows(rows, rows)), in, out.im);
  }
};

/// Entry (row, col) of left · right.
template <class Right>
UNWEAVE_DEVICE Complex product_entry(const ComplexMatrix& left, const Right& right, Index row,
                                     Index col) {
  Complex sum;
  for (Index i = 0; i < left.cols; ++i) sum = sum + left(row, i) * right(i, col);
  return sum;
}

/// One clip of a Whitened.
struct ArrayView {
  Rows components;
  Rows colourings;
  Index dimensions;

  ArrayView(const Whitened& array, Index clip)
      : components(rows_of(array.components, clip)),
        colourings(rows_of(array.colouring, clip)),
        dimensions(array.dimensions) {}

  constexpr Index frames() const { return components.cols; }
  constexpr Rows z(Index bin) const { return group_of(components, bin, 2 * dimensions); }
  /// From that channel on.
  constexpr ComplexMatrix colouring(Index bin, Index first = 0) const {
    return {colourings.row(bin) + 2 * first * dimensions, dimensions};
  }
};

}  // namespace unweave::bins
