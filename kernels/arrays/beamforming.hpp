// One linear filter for each stretch of frames in which a source is heard.
#pragma once

#include "kernels/arrays/algebra.hpp"

namespace unweave::bins {

/// See Backend::beamform. With p = zzᴴ as D² × frames, Φ is p · γᵀ and Ψ is p · (1 − γ)ᵀ, over a
/// beam's frames or over all. The beams' Ψ are inverted together, one in each column.
struct BeamformingTask {
  Index bins;
  ArrayView array;
  Rows masks;
  Rows table;
  Rows floors;
  Rows outputs;
  Index width;
  float borrowed_frames;

  Hermitians products = {};
  Hermitians targets = {};  ///< each beam's Φ
  Hermitians rests = {};    ///< each beam's Ψ, and then its inverse
  Inverter invert = {};
  Multiplier multiply = {};
  float* scales = nullptr;
  Rows of_classes = {};  ///< p · γᵀ over all frames
  Rows of_beam = {};
  Rows weights = {};  ///< γ and 1 − γ within a beam, and 0 just before it
  Rows filtered = {};
  ComplexMatrix steered = {};  ///< colouring · Φ

  constexpr Index classes() const { return masks.rows / bins; }

  constexpr void place(Arena& arena) {
    const Index size = array.dimensions;
    steered = take_complex(arena, width, size);
    multiply.place(arena, width, size);
    scales = arena.take(table.rows);
    of_beam = arena.take(size * size, 2);
    of_classes = arena.take(size * size, classes());
    invert.place(arena, size, table.rows);
    rests = take_hermitians(arena, size, table.rows);
    targets = take_hermitians(arena, size, table.rows);
    weights = arena.take(2, array.frames());
    filtered = arena.take(2 * width, array.frames());
    products = take_hermitians(arena, size, array.frames());
  }

  /// A beam's columns, from the aligned one before its first frame.
  static constexpr Rows around(const Rows& rows, const Beam& beam) {
    return {rows.data + beam.frames.first - lead_of(beam), rows.rows,
            lead_of(beam) + beam.frames.count, rows.stride};
  }
  static constexpr Index lead_of(const Beam& beam) {
    return beam.frames.first % Batch::kRowAlignment;
  }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index bin) const {
    const Rows gamma = group_of(masks, bin, classes());
    const Rows out = group_of(outputs, bin, outputs.rows / bins);
    team.for_cells(out.rows, out.cols, [&](Index i, Index t) { out(i, t) = 0; });
    outer_products(team, parts_of(array.z(bin)), products);
    team.correlate(products.entries, gamma, of_classes);
    for (Index b = 0; b < table.rows; ++b) gather(team, gamma, b);
    normalize_and_load(team, targets, 0, scales);
    normalize_and_load(team, rests, kBeamLoading, scales);
    invert(team, rests, kBeamLoading);
    team.for_columns(1, table.rows, [&](Index, Index b) { scales[b] = kSilentPower; });
    team.for_columns(products.entries.rows, table.rows, [&](Index i, Index b) {
      scales[b] += rests.entries(i, b) * targets.entries(i, b);
    });
    for (Index b = 0; b < table.rows; ++b) apply(team, bin, gamma, b, parts_of(out));
  }

  template <class Team>
  UNWEAVE_DEVICE void gather(Team& team, const Rows& gamma, Index b) const {
    const Beam beam = Beam::in_row(table.row(b));
    const Rows own = around(gamma.some_rows(beam.source, 1), beam);
    const Rows within = around(weights, beam);
    team.for_cells(1, within.cols, [&](Index, Index t) {
      within(0, t) = own(0, t);
      within(1, t) = 1 - own(0, t);
    });
    team.for_each(2, lead_of(beam), [&](Index i, Index t) { within(i, t) = 0; });
    team.correlate(around(products.entries, beam), within, of_beam);
    const float part = borrowed_frames / static_cast<float>(array.frames());
    team.for_each(1, of_beam.rows, [&](Index, Index i) {
      float others = 0;
      for (Index k = 0; k < classes(); ++k) others += k == beam.source ? 0 : of_classes(i, k);
      targets.entries(i, b) = of_beam(i, 0) + part * of_classes(i, beam.source);
      rests.entries(i, b) = of_beam(i, 1) + part * others;
    });
  }

  template <class Team>
  UNWEAVE_DEVICE void apply(Team& team, Index bin, const Rows& gamma, Index b,
                            const ComplexRows& out) const {
    const Beam beam = Beam::in_row(table.row(b));
    const ComplexMatrix colouring = array.colouring(bin, beam.channel);
    team.for_each(width, array.dimensions, [&](Index m, Index j) {
      steered.set(m, j,
                  product_entry(
                      colouring, [&](Index row, Index col) { return targets(row, col, b); }, m, j));
    });
    const auto inverse = [&](Index row, Index col) { return rests(row, col, b); };
    const float gain = 1 / scales[b];
    multiply(
        team, [&](Index m, Index j) { return product_entry(steered, inverse, m, j) * gain; },
        around(array.z(bin), beam), parts_of(around(filtered, beam)));
    const ComplexRows y = parts_of(filtered);
    team.for_each(width, beam.frames.count, [&](Index m, Index i) {
      const Index t = beam.frames.first + i;
      out.set(beam.source * width + m, t,
              y(m, t) * std::max(gamma(beam.source, t), floors(beam.source, t)));
    });
  }
};

template <class Runner>
Batch beamform(Runner&& runner, const Whitened& array, const Batch& masks, const Beams& beams) {
  Batch outputs = runner.allocate(array.by_bin_shapes(2 * beams.sources() * beams.width));
  runner.run(array.size(), [&](Index clip) {
    return BeamformingTask{array.bins(clip),
                           ArrayView(array, clip),
                           rows_of(masks, clip),
                           rows_of(beams.table, clip),
                           rows_of(beams.floors, clip),
                           rows_of(outputs, clip),
                           beams.width,
                           beams.borrowed_frames};
  });
  return outputs;
}

}  // namespace unweave::bins
