// Chooses a fused kernel for a problem, and cuts the problem into blocks.

#include "kernels/backend.hpp"
#include "kernels/cuda/gradient_kernel.cuh"

namespace unweave::cuda {
namespace {

constexpr int kMostTermsWithProduct = 32;

/// The smallest kernel that holds this many terms.
template <bool kProduct, int kCapacity, int... kLarger>
FusedKernel smallest_kernel(int terms) {
  if constexpr (sizeof...(kLarger) > 0) {
    if (terms > kCapacity) return smallest_kernel<kProduct, kLarger...>(terms);
  }
  using Thread = FusedThread<kCapacity, kProduct>;
  return {fused_gradient_kernel<kCapacity, kProduct>, Thread::kThreads, Thread::kWidth};
}

/// Into how many slices an item's n is cut. That sets the order of its sums, so it follows from the
/// item's own shape, and from neither the batch nor the GPU. Long slices write the fewest partial
/// sums, and short ones spread over more multiprocessors.
Index slices_of(Shape shape, const FusedKernel& kernel) {
  constexpr Index kShortest = 160;
  constexpr Index kUsual = 520;
  constexpr Index kLongest = 1040;
  constexpr Index kMultiprocessors = 132;  // of an H100
  constexpr double kOverheadInRows = 64;  // a block's start and end, as if it were that much longer
  // Six to eight warps keep a multiprocessor busy.
  const Index wave = kMultiprocessors * (8 * kWarpSize / kernel.threads);
  const Index strips = ceil_div(shape.cols, kernel.width);
  const Index most = ceil_div(shape.rows, kShortest);
  // A clip too short to fill a GPU relies on its restarts and its neighbours for that.
  if (strips * most < wave) return ceil_div(shape.rows, kUsual);
  const auto time = [&](Index slices) {
    return static_cast<double>(ceil_div(strips * slices, wave)) *
           (static_cast<double>(shape.rows) / static_cast<double>(slices) + kOverheadInRows);
  };
  Index best = most;
  for (Index slices = most; slices >= ceil_div(shape.rows, kLongest); --slices) {
    if (time(slices) <= time(best)) best = slices;
  }
  return best;
}

bool takes_tensor_cores(const Problem& problem, bool is_reduced) {
  return is_reduced && positive_part(problem.target, problem.model) == PositivePart::row_sums;
}

/// Whether every second item has the V of the one before, as an even number of restarts do.
bool comes_in_pairs(const Batch& data) {
  for (Index i = 0; i < data.size(); i += 2) {
    if (i + 1 == data.size() || !data.repeats_previous(i + 1)) return false;
  }
  return true;
}

FusedKernel kernel_for(const Problem& problem, bool is_reduced) {
  const int terms = problem.terms().count();
  if (takes_tensor_cores(problem, is_reduced))
    return tensor_kernel(terms, comes_in_pairs(problem.target.magnitudes));
  return positive_part(problem.target, problem.model) == PositivePart::product
             ? smallest_kernel<true, 8, 16, 24, kMostTermsWithProduct>(terms)
             : smallest_kernel<false, 8, 16, 24, 32, kMostFusedTerms>(terms);
}

}  // namespace

bool fits_fused_kernel(const Problem& problem, bool is_reduced) {
  const PositivePart part = positive_part(problem.target, problem.model);
  const int most = takes_tensor_cores(problem, is_reduced) ? kMostTensorTerms
                   : part == PositivePart::product         ? kMostTermsWithProduct
                                                           : kMostFusedTerms;
  return part != PositivePart::gram && problem.terms().count() <= most;
}

TermGradients fused_gradients(Operation& operation, const Problem& problem, Update update) {
  Context& context = operation.context();
  const Terms terms = problem.terms();
  const bool product = positive_part(problem.target, problem.model) == PositivePart::product;
  const FusedKernel kernel = kernel_for(problem, context.is_reduced);
  update.is_wanted = update.is_wanted && terms.per_component() == 1;
  const auto with_m_along_rows = [&](const Batch& batch) {
    return problem.factor == Factor::templates ? batch : transposed(operation, batch);
  };
  const Batch data = with_m_along_rows(problem.target.magnitudes);

  std::vector<Shape> shapes = data.shapes();
  for (Shape& shape : shapes) shape.rows = slices_of(shape, kernel) * terms.count();
  const Batch negative = operation.allocate(shapes);
  const Batch positive = operation.allocate(product ? shapes : with_cols(negative, 1));
  const FusedArguments arguments{
      .grid = RaggedGrid(operation, data.every(kernel.runs).shapes(),
                         [&](Shape shape) {
                           return ceil_div(shape.cols, kernel.width) * slices_of(shape, kernel);
                         }),
      .terms = terms,
      .divergence = problem.target.divergence,
      .update = update,
      .own = operation.views(problem.own()),
      .other = operation.views(problem.other()),
      .data = operation.views(data),
      .weights = operation.views(with_m_along_rows(problem.target.weights)),
      .negative = operation.views(negative),
      .positive = operation.views(positive)};
  std::vector<Index> updated;
  for (Index i = 0; i < data.size() && update.is_wanted; ++i) {
    if (shapes[i].rows == terms.count()) updated.push_back(i);
  }
  const Step compute = [&context, kernel, arguments] {
    launch(context, {"the fused update"}, kernel.function, arguments.grid.blocks, kernel.threads,
           arguments);
  };
  return {negative, positive, compute, updated};
}

}  // namespace unweave::cuda
