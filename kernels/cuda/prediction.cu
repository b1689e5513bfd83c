// WPE. cuBLAS multiplies each bin's stack by itself, which is nearly all of the work.
#include "kernels/arrays/prediction.hpp"
#include "kernels/cuda/team.cuh"

namespace unweave::cuda {
namespace {

using bins::group_of;
constexpr int kThreads = 256;

/// Consecutive bins of one clip, with the memory of each.
struct Band {
  Index bins;
  Index first;
  bins::Predictor predictor;
  bins::Rows stacks;
  bins::Rows grams;
  bins::Rows weights;
  bins::Rows directs;

  constexpr bins::Rows stack(Index i) const { return group_of(stacks, i, grams.cols); }
  constexpr bins::Rows direct(Index i) const { return group_of(directs, i, directs.rows / bins); }
};

/// stack = [x̃; z] / √λ; 2 (taps + 1) D × frames
struct StackingTask : Band {
  bool is_first;

  constexpr void place(bins::Arena& /*arena*/) const {}

  __device__ void operator()(Team<kThreads>& team, Index i) const {
    predictor.fill_stack(team, first + i, is_first ? predictor.array.z(first + i) : direct(i),
                         weights.row(i), stack(i));
  }
};

/// d = z − Gᴴx̃, and the result if there is an `out`: 2 · channels × frames
struct SolvingTask : Band {
  bins::Rows out;
  Index channels;

  bins::PredictionSolver solve = {};
  bins::Multiplier multiply = {};

  constexpr void place(bins::Arena& arena) {
    solve.place(arena, predictor);
    multiply.place(arena, channels, predictor.array.dimensions);
  }

  __device__ void operator()(Team<kThreads>& team, Index i) const {
    solve(team, predictor, group_of(grams, i, grams.cols), stack(i), weights.row(i), direct(i));
    if (out.data == nullptr) return;
    predictor.deliver(team, first + i, multiply, direct(i), group_of(out, first + i, 2 * channels));
  }
};

void dereverberate_band(Context& context, const bins::Predictor& predictor, IndexRange range,
                        const bins::Rows& out, Index channels) {
  Runner runner(context);
  const Index size = 2 * predictor.stacked();
  const Batch stacks = runner.allocate(std::vector<Shape>(range.count, {size, out.cols}));
  const Batch grams = runner.allocate(std::vector<Shape>(range.count, {size, size}));
  const Batch rest = runner.allocate(
      {{range.count, out.cols}, {range.count * 2 * predictor.array.dimensions, out.cols}});
  // Items of one shape follow each other, so the first one's rows go on through them all.
  const Band band{range.count,           range.first,          predictor,
                  stacks.view<float>(0), grams.view<float>(0), rest.view<float>(0),
                  rest.view<float>(1)};
  const Step multiply = gemm_step(runner.operation(), {stacks}, {stacks, true}, grams);
  for (Index step = 1; step <= predictor.prediction.iterations; ++step) {
    const bool is_last = step == predictor.prediction.iterations;
    runner.run<kThreads>(1, [&](Index) { return StackingTask{band, step == 1}; });
    multiply();
    runner.run<kThreads>(1, [&](Index) {
      return SolvingTask{band, is_last ? out : bins::Rows{}, channels};
    });
  }
}

}  // namespace

Batch CudaBackend::dereverberate(const Whitened& array, Prediction prediction) {
  const Operation operation(*context_);
  const Index outputs = prediction.outputs(array.channels, array.dimensions);
  Batch result = operation.allocate(array.by_bin_shapes(2 * outputs));
  for (Index clip = 0; clip < array.size(); ++clip) {
    const bins::Predictor predictor{bins::ArrayView(array, clip), prediction};
    const Index size = 2 * predictor.stacked();
    const Index bins = array.bins(clip);
    const Index bytes = Operation::bytes_of<float>(bins * size * (array.frames(clip) + size));
    const Index width = ceil_div(bins, ceil_div(bytes, 2 * kMostTeamBytes));
    for (Index first = 0; first < bins; first += width) {
      dereverberate_band(*context_, predictor, {first, std::min(width, bins - first)},
                         result.view<float>(clip), outputs);
    }
  }
  return result;
}

}  // namespace unweave::cuda
