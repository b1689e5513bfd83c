// The phases between microphones, and the delays that they show.
#pragma once

#include "kernels/arrays/algebra.hpp"

namespace unweave::bins {

/// out = weight · x x_0* / (|x x_0*| + kSilentPower). Each frame counts as a bin.
struct PhaseTask {
  Index bins;
  Rows first;
  Rows own;
  Rows weights;
  Rows out;

  constexpr void place(Arena& /*arena*/) const {}

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index t) const {
    const ComplexMatrix x{own.row(t), 0};
    const ComplexMatrix x0{first.row(t), 0};
    const ComplexMatrix phases{out.row(t), 0};
    const Index given = std::min(weights.cols, out.cols / 2);
    team.for_each(1, given, [&](Index, Index f) {
      const Complex cross = x(0, f) * x0(0, f).conjugate();
      phases.set(0, f, cross * (weights(t, f) / (std::sqrt(cross.power()) + kSilentPower)));
    });
    team.for_each(1, out.cols - 2 * given, [&](Index, Index i) { out(t, 2 * given + i) = 0; });
  }
};

/// See Backend::peaks_of_periods. Each period counts as a bin, and is searched as rows of kWidth.
struct PeakTask {
  static constexpr Index kWidth = 32;

  Index bins;
  const float* signal;
  Index period;
  Rows out;

  float* largest = nullptr;

  constexpr void place(Arena& arena) { largest = arena.take(kWidth); }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index row) const {
    const float* x = signal + row * period;
    const auto raise = [&](Index line, Index i) {
      const float size = std::abs(x[line * kWidth + i]);
      largest[i] = size > largest[i] ? size : largest[i];
    };
    team.for_columns(1, kWidth, [&](Index, Index i) { largest[i] = 0; });
    team.for_columns(period / kWidth, kWidth, raise);
    team.for_each(1, period % kWidth, [&](Index, Index i) { raise(period / kWidth, i); });
    team.for_each(1, 1, [&](Index, Index) {
      float most = 0;
      for (Index i = 0; i < kWidth; ++i) most = std::max(most, largest[i]);
      Index top = period - 1;
      for (Index i = 0; i < kWidth; ++i) {
        for (Index at = i; at < top && largest[i] == most; at += kWidth) {
          if (std::abs(x[at]) == most) top = at;
        }
      }
      const float before = x[(top + period - 1) % period];
      const float after = x[(top + 1) % period];
      const float bend = 2 * x[top] - before - after;
      out(row, 0) = static_cast<float>(top) + (bend == 0 ? 0 : (after - before) / bend / 2);
      out(row, 1) = x[top];
    });
  }
};

template <class Runner>
Batch relative_phases(Runner&& runner, const Batch& spectra, Index channels, const Batch& weights,
                      Index bins) {
  const Index pairs = channels - 1;
  Batch phases = runner.allocate(with_cols(weights.repeat(pairs), 2 * bins));
  runner.run(phases.size(), [&](Index i) {
    const Index clip = i / pairs;
    return PhaseTask{phases.shape(i).rows, rows_of(spectra, clip * channels),
                     rows_of(spectra, clip * channels + 1 + i % pairs), rows_of(weights, clip),
                     rows_of(phases, i)};
  });
  return phases;
}

template <class Runner>
Batch peaks_of_periods(Runner&& runner, const Batch& signals, Index period) {
  Batch peaks = runner.allocate(peak_shapes(signals, period));
  runner.run(peaks.size(), [&](Index i) {
    return PeakTask{peaks.shape(i).rows, rows_of(signals, i).data, period, rows_of(peaks, i)};
  });
  return peaks;
}

}  // namespace unweave::bins
