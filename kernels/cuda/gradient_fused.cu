// The gradient without Λ or V/Λ ever leaving the registers.
#include <algorithm>

#include "kernels/cuda/gradient.cuh"

namespace unweave::cuda {
namespace {

constexpr int kThreads = 2 * kWarpSize;
constexpr int kTileLength = kWarpSize;  ///< values of n in shared memory at a time
constexpr int kLoadsAhead = 4;          ///< rows of V in flight for each thread
constexpr int kMostTerms = 48;          // 64 would spill registers
constexpr int kMostTermsWithProduct = 32;

/// How many values of m a thread owns. Two halve the loads from shared memory for each FMA, where
/// the registers allow it.
constexpr int columns_per_thread(int capacity, bool product) {
  return capacity <= (product ? 16 : 32) ? 2 : 1;
}

struct FusedArguments {
  RaggedGrid grid;  ///< over the shapes n × m
  Terms terms;
  Divergence divergence;
  int span;  ///< values of n in a slice
  Views own;
  Views other;
  Views data;     ///< V as n × m
  Views weights;  ///< likewise, or null
  Views negative;
  Views positive;
};

template <int kCapacity>
struct OtherTile {
  /// values[n][r] = other_r[n]. The padding spreads the stores of a warp over the banks.
  alignas(16) float values[kTileLength][kCapacity + 4];
  int rows[kCapacity];
  int delays[kCapacity];
};

template <int kCapacity>
__device__ void load_tile(OtherTile<kCapacity>& tile, const View<float>& other, int terms,
                          Index first, Index end) {
  const auto lane = static_cast<int>(threadIdx.x % kWarpSize);
  const Index n = first + lane;
  for (auto r = static_cast<int>(threadIdx.x / kWarpSize); r < kCapacity;
       r += kThreads / kWarpSize) {
    tile.values[lane][r] =
        r < terms && n < end ? delayed(other.row(tile.rows[r]), n - tile.delays[r]) : 0.0F;
  }
}

/// One thread's columns of the own factor, and their gradients. Unused terms hold zeros.
template <int kCapacity, bool kProduct>
struct Columns {
  static constexpr int kCount = columns_per_thread(kCapacity, kProduct);

  float own[kCount][kCapacity];
  float negative[kCount][kCapacity] = {};
  float positive[kCount][kProduct ? kCapacity : 1] = {};

  __device__ Columns(const View<float>& factor, const Terms& terms, Index first_m) {
#pragma unroll
    for (int r = 0; r < kCapacity; ++r) {
#pragma unroll
      for (int c = 0; c < kCount; ++c) {
        const Index m = first_m + Index{c} * kWarpSize;
        own[c][r] = r < terms.count() && m < factor.cols
                        ? delayed(factor.row(terms.own_row(r)), m - terms.own_delay(r))
                        : 0.0F;
      }
    }
  }

  /// Adds one value of n. All threads read the same `shared_other`, which is a broadcast.
  __device__ void add(const float* shared_other, Divergence divergence, const float* values,
                      const float* weights) {
    float other[kCapacity];
#pragma unroll
    for (int r = 0; r < kCapacity; r += 4) {
      const float4 four = *reinterpret_cast<const float4*>(shared_other + r);
      other[r] = four.x;
      other[r + 1] = four.y;
      other[r + 2] = four.z;
      other[r + 3] = four.w;
    }
#pragma unroll
    for (int c = 0; c < kCount; ++c) {
      float model = 0;
#pragma unroll
      for (int r = 0; r < kCapacity; ++r) model += own[c][r] * other[r];
      const float2 parts = kProduct ? derivative_parts(divergence, values[c], model, weights[c])
                                    : derivative_parts(Divergence::kl, values[c], model, 1);
#pragma unroll
      for (int r = 0; r < kCapacity; ++r) {
        negative[c][r] += other[r] * parts.x;
        if constexpr (kProduct) positive[c][r] += other[r] * parts.y;
      }
    }
  }

  __device__ void store(const FusedArguments& arguments, int item, Index first_row,
                        Index first_m) const {
    const View<float> negatives = arguments.negative[item];
    const View<float> positives = kProduct ? arguments.positive[item] : View<float>{};
#pragma unroll
    for (int r = 0; r < kCapacity; ++r) {
#pragma unroll
      for (int c = 0; c < kCount; ++c) {
        const Index m = first_m + Index{c} * kWarpSize;
        if (r >= arguments.terms.count() || m >= negatives.cols) continue;
        negatives(first_row + r, m) = negative[c][r];
        if constexpr (kProduct) positives(first_row + r, m) = positive[c][r];
      }
    }
  }
};

/// negative[slice · terms + r, m] = Σ_{n in slice} other_r[n] P(V[n,m], Σ_s own_s[m] other_s[n]),
/// and with kProduct the same for Q.
///
/// A thread keeps all the terms of its values of m in registers and walks down V, so threads never
/// exchange sums. V is read once, in whole lines.
template <int kCapacity, bool kProduct>
__global__ void __launch_bounds__(kThreads) fused_gradient_kernel(FusedArguments arguments) {
  constexpr int kCount = Columns<kCapacity, kProduct>::kCount;
  constexpr Index kWidth = Index{kThreads} * kCount;
  const Terms terms = arguments.terms;
  const int item = arguments.grid.item_of(blockIdx.x);
  const View<float> data = arguments.data[item];
  const View<float> other = arguments.other[item];
  const float* weights =
      kProduct && arguments.weights != nullptr ? arguments.weights[item].data : nullptr;
  const Index block = blockIdx.x - arguments.grid.runs[item].first_block;
  const Index strips = ceil_div(data.cols, kWidth);
  const Index slice = block / strips;
  const Index first_m = block % strips * kWidth +
                        Index{threadIdx.x / kWarpSize} * kWarpSize * kCount +
                        threadIdx.x % kWarpSize;
  const Index end = std::min((slice + 1) * arguments.span, data.rows);

  auto& tile = block_shared<OtherTile<kCapacity>>();
  static_assert(kCapacity <= kThreads);
  if (const auto r = static_cast<int>(threadIdx.x); r < kCapacity) {
    tile.rows[r] = terms.other_row(r);
    tile.delays[r] = terms.other_delay(r);
  }
  Columns<kCapacity, kProduct> columns(arguments.own[item], terms, first_m);

  for (Index first = slice * arguments.span; first < end; first += kTileLength) {
    __syncthreads();
    load_tile(tile, other, terms.count(), first, end);
    __syncthreads();
    const int length = first_m < data.cols ? std::min<Index>(+kTileLength, end - first) : 0;
    for (int step = 0; step < length; step += kLoadsAhead) {
      float values[kLoadsAhead][kCount];
      float bin_weights[kLoadsAhead][kCount];
#pragma unroll
      for (int i = 0; i < kLoadsAhead * kCount; ++i) {
        const Index n = first + step + i / kCount;
        const Index m = first_m + Index{i % kCount} * kWarpSize;
        const bool inside = n < end && m < data.cols;
        values[i / kCount][i % kCount] = inside ? data(n, m) : 0.0F;
        bin_weights[i / kCount][i % kCount] =
            inside && weights != nullptr ? weights[n * data.stride + m] : 1.0F;
      }
#pragma unroll
      for (int i = 0; i < kLoadsAhead; ++i) {
        columns.add(tile.values[step + i], arguments.divergence, values[i], bin_weights[i]);
      }
    }
  }
  columns.store(arguments, item, slice * terms.count(), first_m);
}

struct FusedKernel {
  void (*function)(FusedArguments);
  Index width;  ///< values of m in a block
};

/// The smallest kernel that holds this many terms.
template <bool kProduct, int kCapacity, int... kLarger>
FusedKernel smallest_kernel(int terms) {
  if constexpr (sizeof...(kLarger) > 0) {
    if (terms > kCapacity) return smallest_kernel<kProduct, kLarger...>(terms);
  }
  return {fused_gradient_kernel<kCapacity, kProduct>,
          Index{kThreads} * columns_per_thread(kCapacity, kProduct)};
}

Index blocks_for(Shape shape, Index width, Index span) {
  return ceil_div(shape.cols, width) * ceil_div(shape.rows, span);
}

/// Long slices write the fewest partial sums. Short ones let a small batch fill the GPU.
int choose_span(const std::vector<Shape>& shapes, Index width, const Gpu& gpu) {
  constexpr int kLongest = 512;
  constexpr int kShortest = 8;
  constexpr Index kBlocksPerMultiprocessor = 8;
  int span = kLongest;
  for (; span > kShortest; span /= 2) {
    Index blocks = 0;
    for (const Shape& shape : shapes) blocks += blocks_for(shape, width, span);
    if (blocks >= kBlocksPerMultiprocessor * gpu.multiprocessors) break;
  }
  return span;
}

/// A transposed copy of each distinct item: restarts share theirs.
Batch transposed(Operation& operation, const Batch& batch) {
  if (batch.empty()) return {};
  std::vector<Index> distinct;
  std::vector<Index> copy_of;
  std::vector<Shape> shapes;
  for (Index i = 0; i < batch.size(); ++i) {
    if (!batch.repeats_previous(i)) {
      distinct.push_back(i);
      shapes.push_back({batch.shape(i).cols, batch.shape(i).rows});
    }
    copy_of.push_back(std::ssize(distinct) - 1);
  }
  const Batch copies = operation.allocate(shapes);
  const Views in = operation.views(batch.select(distinct));
  const Views out = operation.views(copies);
  Elements(operation, shapes).for_each([=] __device__(int i, Index f, Index t) {
    out[i](f, t) = in[i](t, f);
  });
  return copies.select(copy_of);
}

}  // namespace

bool fits_fused_kernel(const Problem& problem) {
  const PositivePart part = positive_part(problem.target, problem.model);
  return part != PositivePart::gram &&
         problem.terms().count() <=
             (part == PositivePart::product ? kMostTermsWithProduct : kMostTerms);
}

TermGradients fused_gradients(Operation& operation, const Problem& problem) {
  const Terms terms = problem.terms();
  const bool product = positive_part(problem.target, problem.model) == PositivePart::product;
  const FusedKernel kernel =
      product ? smallest_kernel<true, 8, 16, 24, kMostTermsWithProduct>(terms.count())
              : smallest_kernel<false, 8, 16, 24, 32, kMostTerms>(terms.count());
  const auto with_m_along_rows = [&](const Batch& batch) {
    return problem.factor == Factor::templates ? batch : transposed(operation, batch);
  };
  const Batch data = with_m_along_rows(problem.target.magnitudes);
  const Context& context = operation.context();
  const int span = choose_span(data.shapes(), kernel.width, context.gpu());

  std::vector<Shape> shapes = data.shapes();
  for (Shape& shape : shapes) shape.rows = ceil_div(shape.rows, span) * terms.count();
  const Batch negative = operation.allocate(shapes);
  const Batch positive = product ? operation.allocate(shapes) : Batch();
  const FusedArguments arguments{
      .grid = RaggedGrid(operation, data.shapes(),
                         [&](Shape shape) { return blocks_for(shape, kernel.width, span); }),
      .terms = terms,
      .divergence = problem.target.divergence,
      .span = span,
      .own = operation.views(problem.own()),
      .other = operation.views(problem.other()),
      .data = operation.views(data),
      .weights = operation.views(with_m_along_rows(problem.target.weights)),
      .negative = operation.views(negative),
      .positive = operation.views(positive)};
  return {negative, positive, [&context, kernel, arguments] {
            launch(context, kernel.function, arguments.grid.blocks, kThreads, arguments);
          }};
}

}  // namespace unweave::cuda
