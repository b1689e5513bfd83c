// What each class sounds like at the microphones.
#pragma once

#include "kernels/arrays/variances.hpp"

namespace unweave::bins {

/// Where one clip's images go.
struct ImageView {
  Rows images;
  Index classes;
  IndexRange channels;
  Rows scaled = {};
  Multiplier multiply = {};

  constexpr void place(Arena& arena, Index dimensions) {
    multiply.place(arena, channels.count, dimensions);
    scaled = arena.take(2 * dimensions, images.cols);
  }

  /// Class k's image is colouring · [entry(row, col)] · (gain(m, t) · in_m[t]).
  template <class Team, class Entry, class Gain>
  UNWEAVE_DEVICE void write(Team& team, const ArrayView& array, Index bin, Index k,
                            const Entry& entry, const Gain& gain, const ComplexRows& in) const {
    const ComplexRows out = parts_of(group_of(images, bin, 2 * classes * channels.count));
    const ComplexRows weighted = parts_of(scaled);
    const ComplexMatrix colouring = array.colouring(bin, channels.first);
    team.for_columns(array.dimensions, images.cols,
                     [&](Index m, Index t) { weighted.set(m, t, in(m, t) * gain(m, t)); });
    multiply(
        team, [&](Index row, Index col) { return product_entry(colouring, entry, row, col); },
        scaled, out.some_rows(k * channels.count, channels.count));
  }
};

/// See Backend::demixed_images.
struct DemixedImageTask {
  Index bins;
  ArrayView array;
  ModelView model;
  ImageView out;

  Multiplier multiply = {};
  Rows outputs = {};

  constexpr void place(Arena& arena) {
    multiply.place(arena, array.dimensions, array.dimensions);
    out.place(arena, array.dimensions);
    model.place(arena);
    outputs = arena.take(2 * array.dimensions, array.frames());
  }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index bin) const {
    const Rows lambda = model.evaluate(team, bin);
    multiply(team, model.demixing(bin), array.z(bin), parts_of(outputs));
    for (Index k = 0; k < out.classes; ++k) {
      const auto gain = [&](Index m, Index t) {
        return model.loadings(k, m) * lambda(k, t) * model.precisions(m, t);
      };
      out.write(team, array, bin, k, model.mixing(bin), gain, parts_of(outputs));
    }
  }
};

/// See Backend::filtered_images. With p = zzᴴ as D² × frames: R = p · γᵀ, v comes from R⁻¹ᵀ · p,
/// and the frames' covariances are R · v.
struct FilteredImageTask {
  Index bins;
  ArrayView array;
  Rows masks;
  VarianceFloors floors;
  ImageView out;

  Hermitians shapes = {};
  Hermitians inverses = {};
  Hermitians of_frames = {};
  Inverter invert_classes = {};
  Inverter invert_frames = {};
  float* per_class = nullptr;
  float* per_frame = nullptr;
  Rows variances = {};

  constexpr void place(Arena& arena) {
    const Index size = array.dimensions;
    shapes = take_hermitians(arena, size, out.classes);
    inverses = take_hermitians(arena, size, out.classes);
    invert_classes.place(arena, size, out.classes);
    per_class = arena.take(out.classes);
    out.place(arena, size);
    per_frame = arena.take(array.frames());
    variances = arena.take(out.classes, array.frames());
    of_frames = take_hermitians(arena, size, array.frames());
    invert_frames.place(arena, size, array.frames());
  }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index bin) const {
    const Index size = array.dimensions;
    const Index frames = array.frames();
    const Rows gamma = group_of(masks, bin, out.classes);
    const ComplexRows z = parts_of(array.z(bin));
    outer_products(team, z, of_frames);
    team.correlate(of_frames.entries, gamma, shapes.entries);
    normalize_and_load(team, shapes, kClassLoading, per_class);
    team.for_columns(size * size, out.classes,
                     [&](Index i, Index k) { inverses.entries(i, k) = shapes.entries(i, k); });
    invert_classes(team, inverses, kClassLoading);
    team.combine(turned(inverses.entries), of_frames.entries, variances);
    team.for_columns(out.classes, frames, [&](Index k, Index t) {
      variances(k, t) = gamma(k, t) * std::abs(variances(k, t));
    });
    add_floors(team, variances, floors, 1 / static_cast<float>(size), per_frame);

    team.combine(as_is(shapes.entries), variances, of_frames.entries);
    invert_frames(team, of_frames, kClassLoading * floors.of_bin);
    const ComplexRows solved = parts_of(invert_frames.column);
    team.for_columns(size, frames, [&](Index i, Index t) { solved.set(i, t, {}); });
    for (Index j = 0; j < size; ++j) {
      team.for_columns(size, frames, [&](Index i, Index t) {
        solved.set(i, t, solved(i, t) + of_frames(i, j, t) * z(j, t));
      });
    }
    for (Index k = 0; k < out.classes; ++k) {
      out.write(
          team, array, bin, k, [&](Index i, Index j) { return shapes(i, j, k); },
          [&](Index, Index t) { return variances(k, t); }, solved);
    }
  }
};

template <class Runner>
Batch demixed_images(Runner&& runner, const Whitened& array, const DiagonalModel& model,
                     IndexRange channels) {
  Batch images = runner.allocate(array.by_bin_shapes(2 * model.classes() * channels.count));
  runner.run(array.size(), [&](Index clip) {
    return DemixedImageTask{array.bins(clip), ArrayView(array, clip), ModelView(model, clip),
                            ImageView{rows_of(images, clip), model.classes(), channels}};
  });
  return images;
}

template <class Runner>
Batch filtered_images(Runner&& runner, const Whitened& array, const Batch& masks, Index classes,
                      VarianceFloors floors, IndexRange channels) {
  Batch images = runner.allocate(array.by_bin_shapes(2 * classes * channels.count));
  runner.run(array.size(), [&](Index clip) {
    return FilteredImageTask{array.bins(clip), ArrayView(array, clip), rows_of(masks, clip), floors,
                             ImageView{rows_of(images, clip), classes, channels}};
  });
  return images;
}

}  // namespace unweave::bins
