// The steps of WPE in one bin. The back ends differ in how they multiply the stack by itself.
#pragma once

#include "kernels/arrays/algebra.hpp"

namespace unweave::bins {

/// See Backend::dereverberate. The stack is the complex group [x̃; z] / √λ: (taps + 1) · D values
/// for each frame. Its real Gram matrix holds both sums that G needs.
struct Predictor {
  ArrayView array;
  Prediction prediction;

  constexpr Index past() const { return prediction.taps * array.dimensions; }
  constexpr Index stacked() const { return past() + array.dimensions; }

  /// |colouring · d|², which needs no product, since the columns of the colouring are orthogonal.
  template <class Team>
  UNWEAVE_DEVICE void find_powers(Team& team, Index bin, const ComplexRows& d,
                                  float* powers) const {
    const ComplexMatrix colouring = array.colouring(bin);
    team.for_columns(1, array.frames(), [&](Index, Index t) { powers[t] = 0; });
    for (Index i = 0; i < array.dimensions; ++i) {
      float gain = 0;
      for (Index m = 0; m < array.colourings.cols / (2 * array.dimensions); ++m)
        gain += colouring(m, i).power();
      team.for_columns(1, array.frames(),
                       [&](Index, Index t) { powers[t] += gain * d(i, t).power(); });
    }
  }

  /// out = colouring · d, or d.
  template <class Team>
  UNWEAVE_DEVICE void deliver(Team& team, Index bin, const Multiplier& multiply, const Rows& direct,
                              const Rows& out) const {
    if (prediction.colours) return multiply(team, array.colouring(bin), direct, parts_of(out));
    team.for_cells(out.rows, out.cols, [&](Index i, Index t) { out(i, t) = direct(i, t); });
  }

  /// `weights` gets √(the bin's mean power / λ).
  template <class Team>
  UNWEAVE_DEVICE void fill_stack(Team& team, Index bin, const Rows& direct, float* weights,
                                 const Rows& stack) const {
    const Index frames = array.frames();
    const Rows z = array.z(bin);
    find_powers(team, bin, parts_of(z), weights);
    const float mean = team.sum(weights, frames) / static_cast<float>(frames) + kSilentPower;
    const float least = prediction.least_power * mean + kSilentPower;
    find_powers(team, bin, parts_of(direct), weights);
    team.for_columns(1, frames, [&](Index, Index t) {
      weights[t] = std::sqrt(mean / (weights[t] > least ? weights[t] : least));
    });
    for (Index part = 0; part < 2; ++part) {
      for (Index tap = 0; tap <= prediction.taps; ++tap) {
        const Index lag = tap < prediction.taps ? std::min(prediction.delay + tap, frames) : 0;
        const Rows from = group_of(z, part, array.dimensions);
        const Rows to = group_of(group_of(stack, part, stacked()), tap, array.dimensions);
        team.for_each(to.rows, lag, [&](Index i, Index t) { to(i, t) = 0; });
        team.for_each(to.rows, frames - lag,
                      [&](Index i, Index t) { to(i, lag + t) = weights[lag + t] * from(i, t); });
      }
    }
  }
};

/// From the Gram matrix, of which it reads the lower triangle, to d.
struct PredictionSolver {
  Rows folded = {};  ///< Re + Im of the complex Gram matrix
  Rows column = {};  ///< the pivot's: Re, Im, and Re − Im and Re + Im over the pivot
  Multiplier multiply = {};

  constexpr void place(Arena& arena, const Predictor& predictor) {
    column = arena.take(4, predictor.stacked());
    folded = arena.take(predictor.stacked(), predictor.stacked());
    multiply.place(arena, predictor.array.dimensions, predictor.stacked());
  }

  /// Inverter's steps, with the vectors along a row. After those of x̃, the columns of z hold G.
  /// False if a pivot is not above `least`.
  template <class Team>
  UNWEAVE_DEVICE bool eliminate(Team& team, Index past, float least) const {
    const Index size = folded.rows;
    for (Index p = 0; p < past; ++p) {
      const float inverse = folded(p, p) > least ? 1 / folded(p, p) : 0;
      team.for_each(1, size, [&](Index, Index i) {
        const Complex c = unfolded(folded(i, p), folded(p, i));
        column(0, i) = c.re;
        column(1, i) = c.im;
        column(2, i) = (c.re - c.im) * inverse;
        column(3, i) = (c.re + c.im) * inverse;
      });
      // Not before the call above, after which every member has read the pivot.
      if (inverse == 0) return false;
      team.for_each(1, size, [&](Index, Index i) {
        folded(i, p) = 0;
        if (i != p) folded(p, i) = 0;
        if (i != p) return;
        column(0, p) = -1;
        column(2, p) = column(3, p) = -inverse;
      });
      team.for_cells(size, size, [&](Index i, Index j) {
        folded(i, j) -= column(0, i) * column(2, j) + column(1, i) * column(3, j);
      });
    }
    return true;
  }

  /// Only rounding can take a pivot below the loading. It does where the past is nearly singular,
  /// as under a steady tone, and such a G would amplify. So that bin is loaded more until it holds.
  template <class Team>
  UNWEAVE_DEVICE bool find_filter(Team& team, const Predictor& predictor, const Rows& gram) const {
    constexpr int kAttempts = 4;
    constexpr float kGrowth = 100;
    const Index size = folded.rows;
    const Index past = predictor.past();
    float trace = 0;
    for (Index i = 0; i < past; ++i) trace += gram(i, i) + gram(size + i, size + i);
    float loading = predictor.prediction.loading * trace / static_cast<float>(past) + kSilentPower;
    for (int attempt = 0; attempt < kAttempts; ++attempt, loading *= kGrowth) {
      team.for_each(size, size, [&](Index i, Index j) {
        const Index row = std::max(i, j);
        const Index col = std::min(i, j);
        folded(i, j) = gram(row, col) + gram(size + row, size + col) + (i == j ? loading : 0.0F) +
                       (gram(size + i, j) - gram(size + j, i));
      });
      if (eliminate(team, past, loading / 2)) return true;
    }
    return false;
  }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, const Predictor& predictor, const Rows& gram,
                                 const Rows& stack, const float* weights,
                                 const Rows& direct) const {
    const Index past = predictor.past();
    const bool is_found = find_filter(team, predictor, gram);
    const auto filter = [&](Index m, Index i) {
      if (i >= past || !is_found) return Complex{i == past + m ? 1.0F : 0.0F, 0};
      return unfolded(folded(past + m, i), folded(i, past + m)) * -1;
    };
    multiply(team, filter, stack, parts_of(direct));
    team.for_columns(direct.rows, direct.cols,
                     [&](Index i, Index t) { direct(i, t) /= weights[t]; });
  }
};

}  // namespace unweave::bins
