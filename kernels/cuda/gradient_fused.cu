// Chooses a fused kernel for a problem, and cuts the problem into blocks.

#include "kernels/backend.hpp"
#include "kernels/cuda/gradient_kernel.cuh"

namespace unweave::cuda {
namespace {

constexpr int kMostTermsWithProduct = 32;

struct FusedKernel {
  void (*function)(FusedArguments);
  int threads;
  Index width;  ///< values of m in a block
};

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

}  // namespace

bool fits_fused_kernel(const Problem& problem) {
  const PositivePart part = positive_part(problem.target, problem.model);
  return part != PositivePart::gram &&
         problem.terms().count() <=
             (part == PositivePart::product ? kMostTermsWithProduct : kMostFusedTerms);
}

TermGradients fused_gradients(Operation& operation, const Problem& problem) {
  const Terms terms = problem.terms();
  const bool product = positive_part(problem.target, problem.model) == PositivePart::product;
  const FusedKernel kernel =
      product ? smallest_kernel<true, 8, 16, 24, kMostTermsWithProduct>(terms.count())
              : smallest_kernel<false, 8, 16, 24, 32, kMostFusedTerms>(terms.count());
  const auto with_m_along_rows = [&](const Batch& batch) {
    return problem.factor == Factor::templates ? batch : transposed(operation, batch);
  };
  const Batch data = with_m_along_rows(problem.target.magnitudes);
  const Context& context = operation.context();

  std::vector<Shape> shapes = data.shapes();
  for (Shape& shape : shapes) shape.rows = slices_of(shape, kernel) * terms.count();
  const Batch negative = operation.allocate(shapes);
  const Batch positive = operation.allocate(product ? shapes : with_cols(negative, 1));
  const FusedArguments arguments{
      .grid = RaggedGrid(operation, data.shapes(),
                         [&](Shape shape) {
                           return ceil_div(shape.cols, kernel.width) * slices_of(shape, kernel);
                         }),
      .terms = terms,
      .divergence = problem.target.divergence,
      .own = operation.views(problem.own()),
      .other = operation.views(problem.other()),
      .data = operation.views(data),
      .weights = operation.views(with_m_along_rows(problem.target.weights)),
      .negative = operation.views(negative),
      .positive = operation.views(positive)};
  return {negative, positive, [&context, kernel, arguments] {
            launch(context, kernel.function, arguments.grid.blocks, kernel.threads, arguments);
          }};
}

}  // namespace unweave::cuda
