// Updates the spatial half of a DiagonalModel: Q and g.
#pragma once

#include "kernels/arrays/diagonal_model.hpp"

namespace unweave::bins {

/// See Backend::update_demixing. With p = zzᴴ as D² × frames, every V_m comes from p · (1/Y)ᵀ, and
/// (Q V_m)⁻¹ e_m is V_m⁻¹ times column m of Q⁻¹, which is kept up to date.
struct DemixingTask {
  Index bins;
  ArrayView array;
  ModelView model;
  Rows loading_parts;  ///< (2 · classes · D) × bins, or none

  Hermitians products = {};
  Hermitians covariances = {};
  Inverter invert = {};
  Multiplier multiply = {};
  float* scales = nullptr;
  ComplexMatrix steps = {};  ///< w, column m of Q⁻¹, and wᴴ Q⁻¹
  Rows sums = {};
  Rows outputs = {};

  constexpr void place(Arena& arena) {
    const Index size = array.dimensions;
    covariances = take_hermitians(arena, size, size);
    invert.place(arena, size, size);
    multiply.place(arena, size, size);
    scales = arena.take(size);
    steps = take_complex(arena, 3, size);
    sums = arena.take(2 * model.classes(), size);
    model.place(arena);
    // The outputs are made when the products have served.
    const Rows shared = arena.take(std::max(size * size, 2 * size), array.frames());
    products = {shared.some_rows(0, size * size), size};
    outputs = shared.some_rows(0, 2 * size);
  }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index bin) const {
    const Index size = array.dimensions;
    const Rows lambda = model.evaluate(team, bin);
    outer_products(team, parts_of(array.z(bin)), products);
    team.covariances(products.entries, model.precisions, covariances.entries);
    normalize_and_load(team, covariances, kDemixingLoading, scales);
    invert(team, covariances, kDemixingLoading);
    for (Index m = 0; m < size; ++m) project(team, model.demixing(bin), model.mixing(bin), m);

    const ComplexRows y = parts_of(outputs);
    const Rows powers = group_of(model.powers, bin, size);
    multiply(team, model.demixing(bin), array.z(bin), y);
    team.for_columns(size, powers.cols, [&](Index m, Index t) { powers(m, t) = y(m, t).power(); });
    if (loading_parts.data == nullptr) return;

    const Index classes = model.classes();
    model.weigh_powers(team, bin, y.re);
    team.correlate(lambda, y.re, group_of(sums, 0, classes));
    team.correlate(lambda, model.precisions, group_of(sums, 1, classes));
    team.for_each(sums.rows, size,
                  [&](Index k, Index m) { loading_parts(k * size + m, bin) = sums(k, m); });
  }

  template <class Team>
  UNWEAVE_DEVICE void project(Team& team, const ComplexMatrix& demixing,
                              const ComplexMatrix& mixing, Index m) const {
    enum { kWeights, kColumn, kResponses };
    const Index size = array.dimensions;
    team.for_each(1, size, [&](Index, Index i) {
      Complex sum;
      for (Index j = 0; j < size; ++j) sum = sum + covariances(i, j, m) * mixing(j, m);
      steps.set(kWeights, i, sum);
      steps.set(kColumn, i, mixing(i, m));
    });
    team.for_each(1, size, [&](Index, Index j) {
      Complex sum;
      for (Index i = 0; i < size; ++i) sum = sum + steps(kWeights, i).conjugate() * mixing(i, j);
      steps.set(kResponses, j, sum);
    });
    // wᴴ V_m w is the response to column m, since V_m w is that column.
    const float response = std::abs(steps(kResponses, m).re) + kTiny;
    const float inverse = 1 / response;
    const float gain = std::sqrt(static_cast<float>(array.frames()) * inverse / scales[m]);
    const float shrink = inverse / gain;
    team.for_each(size, size, [&](Index i, Index j) {
      const Complex own = steps(kColumn, i);
      mixing.set(i, j, j == m ? own * shrink : mixing(i, j) - own * steps(kResponses, j) * inverse);
      if (j == m) demixing.set(m, i, steps(kWeights, i).conjugate() * gain);
    });
  }
};

/// g_km from the sums of its two rows of `parts`. Each g_km counts as a bin.
struct LoadingTask {
  Index bins;
  Rows parts;
  Rows loadings;

  constexpr void place(Arena& /*arena*/) const {}

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index entry) const {
    const float negative = team.sum(parts.row(entry), parts.cols);
    const float positive = team.sum(parts.row(bins + entry), parts.cols);
    team.for_each(1, 1, [&](Index, Index) {
      float& loading = loadings(entry / loadings.cols, entry % loadings.cols);
      loading = itakura_saito_step(loading, negative, positive);
    });
  }
};

template <class Runner>
void update_demixing(Runner&& runner, const Whitened& array, const DiagonalModel& model,
                     bool with_loadings) {
  const Index entries = model.classes() * model.dimensions();
  std::vector<Shape> shapes;
  for (Index clip = 0; clip < array.size() && with_loadings; ++clip)
    shapes.push_back({2 * entries, array.bins(clip)});
  const Batch parts = runner.allocate(shapes);
  runner.run(array.size(), [&](Index clip) {
    return DemixingTask{array.bins(clip), ArrayView(array, clip), ModelView(model, clip),
                        rows_of(parts, clip)};
  });
  if (!with_loadings) return;
  runner.run(array.size(), [&](Index clip) {
    return LoadingTask{entries, rows_of(parts, clip), rows_of(model.loadings, clip)};
  });
}

}  // namespace unweave::bins
