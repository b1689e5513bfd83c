// Spatial signatures, by which a seat is known.
#pragma once

#include "kernels/arrays/algebra.hpp"

namespace unweave::bins {

/// With z = whitening · x, where x is M × frames and z is D × frames, each step of `length` frames
/// gets Σ w (zzᴴ / (zᴴz + kSilentPower) − I/D) in the bin's D² columns, and Σ w in its one.
struct SignatureTask {
  Index bins;
  Rows spectra;
  Rows whitenings;
  Rows weights;
  Rows values;
  Rows evidence;
  Index channels;
  Index dimensions;
  Index length;

  Rows components = {};
  float* gains = nullptr;
  Multiplier multiply = {};

  constexpr void place(Arena& arena) {
    multiply.place(arena, dimensions, channels);
    gains = arena.take(spectra.cols);
    components = arena.take(2 * dimensions, spectra.cols);
  }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index bin) const {
    const ComplexRows z = parts_of(components);
    const float* w = weights.row(bin);
    multiply(team, ComplexMatrix{whitenings.row(bin), channels},
             group_of(spectra, bin, 2 * channels), z);
    team.for_columns(1, spectra.cols, [&](Index, Index t) { gains[t] = kSilentPower; });
    team.for_columns(dimensions, spectra.cols,
                     [&](Index i, Index t) { gains[t] += z(i, t).power(); });
    team.for_columns(1, spectra.cols, [&](Index, Index t) { gains[t] = w[t] / gains[t]; });
    const auto frames_of = [&](Index step) {
      return IndexRange{step * length, length}.within({0, spectra.cols});
    };
    team.for_each(1, values.rows, [&](Index, Index step) {
      float sum = 0;
      for (Index t = frames_of(step).first; t < frames_of(step).end(); ++t) sum += w[t];
      evidence(step, bin) = sum;
    });
    team.for_each(values.rows, dimensions, [&](Index step, Index i) {
      const IndexRange frames = frames_of(step);
      for (Index j = 0; j < dimensions; ++j) {
        float sum = i == j ? -evidence(step, bin) / static_cast<float>(dimensions) : 0;
        for (Index t = frames.first; t < frames.end(); ++t)
          sum += gains[t] * folded_product(z(i, t), z(j, t));
        values(step, (bin * dimensions + i) * dimensions + j) = sum;
      }
    });
  }
};

template <class Runner>
Signatures signatures(Runner&& runner, const Batch& spectra, const Whitened& array,
                      const Batch& weights, Index length) {
  const Index size = array.dimensions;
  Signatures found{runner.allocate(signature_shapes(weights, length, size * size)),
                   runner.allocate(signature_shapes(weights, length, 1))};
  runner.run(spectra.size(), [&](Index i) {
    return SignatureTask{weights.shape(i).rows,
                         rows_of(spectra, i),
                         rows_of(array.whitening, i),
                         rows_of(weights, i),
                         rows_of(found.values, i),
                         rows_of(found.evidence, i),
                         array.channels,
                         size,
                         length};
  });
  return found;
}

}  // namespace unweave::bins
