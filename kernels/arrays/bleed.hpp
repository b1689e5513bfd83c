// The bleed between close microphones, in one bin. kernels/operations/ensembles.hpp has the
// equations.
#pragma once

#include "kernels/arrays/algebra.hpp"
#include "kernels/operations/ensembles.hpp"

namespace unweave::bins {

/// One clip of a CloseMicrophones.
struct MicrophonesView {
  Rows spectra;
  Rows cleaned;
  Rows links;

  MicrophonesView(const CloseMicrophones& all, Index clip)
      : spectra(rows_of(all.spectra, clip)),
        cleaned(rows_of(all.cleaned, clip)),
        links(rows_of(all.links, clip)) {}

  constexpr Index count() const { return links.rows; }
  constexpr Index frames() const { return spectra.cols; }
  constexpr ComplexRows x(Index bin) const { return parts_of(group_of(spectra, bin, 2 * count())); }
  constexpr ComplexRows y(Index bin) const { return parts_of(group_of(cleaned, bin, 2 * count())); }
  /// A bin's row of M × M values.
  constexpr Rows square(const Rows& all, Index bin) const {
    return {all.row(bin), count(), count(), count()};
  }

  template <class Team>
  UNWEAVE_DEVICE void find_powers(Team& team, Index bin, const Rows& powers) const {
    const ComplexRows own = y(bin);
    team.for_cells(count(), frames(),
                   [&](Index m, Index t) { powers(m, t) = own(m, t).power() + kSilentPower; });
  }
};

/// Σ_t d_k P_m and Σ_t d_k P_k, from P and d of M × frames.
struct LeakTask {
  Index bins;
  MicrophonesView microphones;
  Rows leaked;
  Rows at_source;

  Rows sums = {};
  Rows powers = {};
  Rows squares = {};
  Rows alone = {};

  constexpr void place(Arena& arena) {
    sums = arena.take(microphones.count(), microphones.count());
    powers = arena.take(microphones.count(), microphones.frames());
    squares = arena.take(microphones.count(), microphones.frames());
    alone = arena.take(microphones.count(), microphones.frames());
  }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index bin) const {
    const Index count = microphones.count();
    microphones.find_powers(team, bin, powers);
    team.for_cells(count, powers.cols,
                   [&](Index m, Index t) { squares(m, t) = powers(m, t) * powers(m, t); });
    team.combine(as_is(microphones.links), squares, alone);
    team.for_cells(count, powers.cols, [&](Index k, Index t) {
      // Below this, its power would be a denormal, which is slow.
      constexpr float kLeastShare = 0.25F;
      const float share = squares(k, t) / (squares(k, t) + alone(k, t));
      float raised = share > kLeastShare ? share : 0;
      for (int exponent = 1; exponent < kAloneExponent; exponent *= 2) raised *= raised;
      alone(k, t) = raised;
    });
    team.correlate(powers, alone, sums);
    team.for_each(count, count, [&](Index m, Index k) {
      leaked(bin, m * count + k) = sums(m, k);
      at_source(bin, m * count + k) = sums(k, k);
    });
  }
};

/// v ← v ⊙ Aᵀ(P / Λ²) / Aᵀ(1 / Λ), with A of M × M, and the rest of M × frames.
struct OwnPowerTask {
  Index bins;
  MicrophonesView microphones;
  Rows leaks;
  Rows shares;
  Rows variances;

  Rows mixing = {};
  Rows powers = {};
  Rows model = {};
  Rows negative = {};
  Rows positive = {};

  constexpr void place(Arena& arena) {
    mixing = arena.take(microphones.count(), microphones.count());
    powers = arena.take(microphones.count(), microphones.frames());
    model = arena.take(microphones.count(), microphones.frames());
    negative = arena.take(microphones.count(), microphones.frames());
    positive = arena.take(microphones.count(), microphones.frames());
  }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index bin) const {
    const Index count = microphones.count();
    const Index frames = microphones.frames();
    const Rows leak = microphones.square(leaks, bin);
    const Rows v = group_of(variances, bin, count);
    const Rows share = group_of(shares, bin, count);
    team.for_each(count, count, [&](Index m, Index k) {
      mixing(m, k) = m == k ? 1 : microphones.links(m, k) * leak(m, k);
    });
    microphones.find_powers(team, bin, powers);
    team.for_cells(count, frames, [&](Index m, Index t) { v(m, t) = powers(m, t); });
    for (int update = 0; update < OwnPowers::kUpdates; ++update) {
      team.combine(as_is(mixing), v, model);
      team.for_cells(count, frames, [&](Index m, Index t) {
        const float inverse = 1 / (model(m, t) + kSilentPower);
        model(m, t) = inverse;
        share(m, t) = powers(m, t) * inverse * inverse;
      });
      team.combine(turned(mixing), share, negative);
      team.combine(turned(mixing), model, positive);
      team.for_cells(count, frames,
                     [&](Index m, Index t) { v(m, t) *= negative(m, t) / positive(m, t); });
    }
    team.combine(as_is(mixing), v, model);
    team.for_cells(count, frames, [&](Index m, Index t) {
      const float total = model(m, t) + kSilentPower;
      share(m, t) = v(m, t) / total;
      v(m, t) += OwnPowers::kUncancelled * total;
    });
  }
};

/// A sweep of coordinate descent on Σ_t |y_m|² / s_m, for all m at once. It keeps e = y / s in the
/// place of y, so that a step needs only e · rᴴ, of M × 1.
struct CancellingTask {
  Index bins;
  MicrophonesView microphones;
  Rows shares;
  Rows variances;
  Rows filters;
  Rows leaks;
  Index taps;

  Rows products = {};  ///< of the parts of e and of one r
  ComplexMatrix steps = {};
  float* floors = nullptr;
  Rows energies = {};  ///< Σ_t |r|² / s: M × (taps · M)
  Multiplier multiply = {};
  Rows weights = {};  ///< 1 / s
  Rows stack = {};    ///< r, and r with each delay
  Rows stack_powers = {};

  constexpr void place(Arena& arena) {
    const Index count = microphones.count();
    products = arena.take(2 * count, 2);
    steps = take_complex(arena, 1, count);
    floors = arena.take(count);
    energies = arena.take(count, taps * count);
    multiply.place(arena, count, taps * count);
    weights = arena.take(count, microphones.frames());
    stack = arena.take(2 * taps * count, microphones.frames());
    stack_powers = arena.take(taps * count, microphones.frames());
  }

  template <class Team>
  UNWEAVE_DEVICE void find_weights(Team& team, Index bin) const {
    const Index count = microphones.count();
    const Rows below = group_of(variances, std::max<Index>(bin - 1, 0), count);
    const Rows own = group_of(variances, bin, count);
    const Rows above = group_of(variances, std::min(bin + 1, bins - 1), count);
    team.for_cells(count, own.cols, [&](Index m, Index t) {
      weights(m, t) = (below(m, t) + 7 * own(m, t) + above(m, t)) * (1.0F / 9);
    });
    for (Index m = 0; m < count; ++m) {
      const float mean = team.sum(weights.row(m), own.cols) / static_cast<float>(own.cols);
      team.for_each(1, 1, [&](Index, Index) { floors[m] = BleedFilters::kFloor * mean; });
    }
    const ComplexRows x = microphones.x(bin);
    team.for_cells(count, own.cols, [&](Index m, Index t) {
      weights(m, t) = (x(m, t).power() > 0 ? 1.0F : 0.0F) / (weights(m, t) + floors[m]);
    });
  }

  template <class Team>
  UNWEAVE_DEVICE void fill_stack(Team& team, Index bin) const {
    const Index count = microphones.count();
    const Index frames = microphones.frames();
    const ComplexRows y = microphones.y(bin);
    const ComplexRows r = parts_of(stack);
    const Rows share = group_of(shares, bin, count);
    team.for_cells(count, frames,
                   [&](Index k, Index t) { r.set(k, t, y(k, t) * std::sqrt(share(k, t))); });
    for (Index tap = 1; tap < taps; ++tap) {
      const Index lag = std::min(tap, frames);
      for (Index part = 0; part < 2; ++part) {
        const Rows from = group_of(stack, part * taps, count);
        const Rows to = group_of(stack, part * taps + tap, count);
        team.for_each(count, lag, [&](Index k, Index t) { to(k, t) = 0; });
        team.for_each(count, frames - lag, [&](Index k, Index t) { to(k, lag + t) = from(k, t); });
      }
    }
    team.for_cells(taps * count, frames,
                   [&](Index i, Index t) { stack_powers(i, t) = r(i, t).power(); });
  }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index bin) const {
    const Index count = microphones.count();
    const Index frames = microphones.frames();
    const ComplexRows x = microphones.x(bin);
    const ComplexRows e = microphones.y(bin);
    const ComplexRows r = parts_of(stack);
    const ComplexMatrix c{filters.row(bin), taps * count};
    const Rows leak = microphones.square(leaks, bin);
    find_weights(team, bin);
    fill_stack(team, bin);
    team.correlate(weights, stack_powers, energies);
    multiply(team, c, stack, e);
    team.for_cells(count, frames,
                   [&](Index m, Index t) { e.set(m, t, (x(m, t) - e(m, t)) * weights(m, t)); });
    float part = BleedFilters::kExpectedPart;
    for (Index i = 0; i < taps * count; ++i) {
      const Index k = i % count;
      if (k == 0 && i > 0) part *= BleedFilters::kDecay;
      team.correlate(group_of(microphones.cleaned, bin, 2 * count),
                     stack.every_row(taps * count, i), products);
      team.for_each(1, count, [&](Index, Index m) {
        const float expected = microphones.links(m, k) * leak(m, k) * part;
        const Complex slope{products(m, 0) + products(count + m, 1),
                            products(count + m, 0) - products(m, 1)};
        const Complex step = (slope * expected - c(m, i)) * (1 / (energies(m, i) * expected + 1));
        steps.set(0, m, step);
        c.set(m, i, c(m, i) + step);
      });
      team.for_columns(count, frames, [&](Index m, Index t) {
        e.set(m, t, e(m, t) - steps(0, m) * r(i, t) * weights(m, t));
      });
    }
    team.for_cells(count, frames,
                   [&](Index m, Index t) { e.set(m, t, e(m, t) * (1 / (weights(m, t) + kTiny))); });
  }
};

template <class Runner>
Batch sum_leaks(Runner&& runner, const CloseMicrophones& microphones) {
  Batch sums = runner.allocate(leak_sum_shapes(microphones));
  runner.run(microphones.size(), [&](Index clip) {
    return LeakTask{microphones.bins(clip), MicrophonesView(microphones, clip),
                    rows_of(sums, 2 * clip), rows_of(sums, 2 * clip + 1)};
  });
  return sums;
}

template <class Runner>
OwnPowers fit_own_powers(Runner&& runner, const CloseMicrophones& microphones, const Batch& leaks) {
  OwnPowers own{runner.allocate(own_power_shapes(microphones)),
                runner.allocate(own_power_shapes(microphones))};
  runner.run(microphones.size(), [&](Index clip) {
    return OwnPowerTask{microphones.bins(clip), MicrophonesView(microphones, clip),
                        rows_of(leaks, clip), rows_of(own.shares, clip),
                        rows_of(own.variances, clip)};
  });
  return own;
}

template <class Runner>
void cancel_bleed(Runner&& runner, const CloseMicrophones& microphones, const OwnPowers& own,
                  const BleedFilters& filters) {
  runner.run(microphones.size(), [&](Index clip) {
    return CancellingTask{microphones.bins(clip),
                          MicrophonesView(microphones, clip),
                          rows_of(own.shares, clip),
                          rows_of(own.variances, clip),
                          rows_of(filters.filters, clip),
                          rows_of(filters.leaks, clip),
                          filters.taps};
  });
}

}  // namespace unweave::bins
