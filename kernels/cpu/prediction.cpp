#include "kernels/arrays/prediction.hpp"

#include "kernels/cpu/team.hpp"

namespace unweave::cpu {
namespace {

/// All the iterations of one bin, whose stack so stays in the core's cache.
struct DereverberationTask {
  Index bins;
  bins::Predictor predictor;
  bins::Rows out;

  bins::PredictionSolver solve = {};
  bins::Multiplier multiply = {};
  bins::Rows stack = {};
  bins::Rows gram = {};
  bins::Rows direct = {};
  float* weights = nullptr;

  void place(bins::Arena& arena) {
    solve.place(arena, predictor);
    multiply.place(arena, out.rows / bins / 2, predictor.array.dimensions);
    stack = arena.take(2 * predictor.stacked(), out.cols);
    gram = arena.take(stack.rows, stack.rows);
    direct = arena.take(2 * predictor.array.dimensions, out.cols);
    weights = arena.take(out.cols);
  }

  /// With the stack's parts A and B, the solver needs BAᵀ and only the sum AAᵀ + BBᵀ. That is
  /// (A + B)(A + B)ᵀ − BAᵀ − ABᵀ, which takes three quarters of the work.
  void multiply_stack(Team& team) const {
    const Index size = predictor.stacked();
    const bins::ComplexRows parts = bins::parts_of(stack);
    const bins::Rows cross = gram.some_rows(size, size);
    team.simd.correlate(parts.im, parts.re, cross, false);
    const auto shift = [&](float sign) {
      team.for_cells(size, stack.cols,
                     [&](Index i, Index t) { parts.re(i, t) += sign * parts.im(i, t); });
    };
    shift(1);
    team.simd.correlate(parts.re, parts.re, gram, true);
    shift(-1);
    team.for_each(size, size,
                  [&](Index i, Index j) { cross(i, size + j) = -cross(i, j) - cross(j, i); });
  }

  void operator()(Team& team, Index bin) const {
    for (Index step = 0; step < predictor.prediction.iterations; ++step) {
      predictor.fill_stack(team, bin, step == 0 ? predictor.array.z(bin) : direct, weights, stack);
      multiply_stack(team);
      solve(team, predictor, gram, stack, weights, direct);
      Workers::poll();
    }
    predictor.deliver(team, bin, multiply, direct, bins::group_of(out, bin, out.rows / bins));
  }
};

}  // namespace

Batch CpuBackend::dereverberate(const Whitened& array, Prediction prediction) {
  Batch result =
      allocate(array.by_bin_shapes(2 * prediction.outputs(array.channels, array.dimensions)));
  Runner{*this}.run(array.size(), [&](Index clip) {
    return DereverberationTask{
        array.bins(clip), {bins::ArrayView(array, clip), prediction}, at(result, clip)};
  });
  return result;
}

}  // namespace unweave::cpu
