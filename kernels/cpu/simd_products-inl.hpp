// Products of a few long rows. Highway includes this file once for each instruction set.
#if defined(UNWEAVE_SIMD_PRODUCTS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef UNWEAVE_SIMD_PRODUCTS_INL
#undef UNWEAVE_SIMD_PRODUCTS_INL
#else
#define UNWEAVE_SIMD_PRODUCTS_INL
#endif

#include "kernels/cpu/simd_gradient-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace unweave::cpu::HWY_NAMESPACE {

/// Both products keep a tile of up to kTile × kTallest sums in registers.
constexpr int kTile = 4;
constexpr int kTallest = kStripVectors == 4 ? 4 : 3;

/// Calls body(size) with a size from 1 to kTile that is known at compile time.
template <class Body>
HWY_INLINE void with_tile_size(Index most, const Body& body) {
  if (most >= kTile) return body(std::integral_constant<int, kTile>());
  if (most == 3) return body(std::integral_constant<int, 3>());
  if (most == 2) return body(std::integral_constant<int, 2>());
  body(std::integral_constant<int, 1>());
}

template <int kRows, int kVectors>
HWY_INLINE void combine_tile(const bins::Weights& weights, const View<float>& in,
                             const View<float>& out, Index row, Index col) {
  Vector sums[kRows][kVectors];
  for (auto& of_row : sums) {
    for (Vector& sum : of_row) sum = Zero(kTag);
  }
  const float* x = in.data + col;
  const float* w = weights.data + row * weights.row_step;
  for (Index i = 0; i < in.rows; ++i, x += in.stride, w += weights.col_step) {
    for (int r = 0; r < kRows; ++r) {
      const Vector weight = Set(kTag, w[r * weights.row_step]);
      for (int v = 0; v < kVectors; ++v)
        sums[r][v] = MulAdd(weight, Load(kTag, x + v * kLanes), sums[r][v]);
    }
  }
  for (int r = 0; r < kRows; ++r) {
    for (int v = 0; v < kVectors; ++v) Store(sums[r][v], kTag, &out(row + r, col + v * kLanes));
  }
}

template <int kRows>
void combine_rows(bins::Weights weights, View<float> in, View<float> out, Index row) {
  // Enough sums to hide the latency of each.
  constexpr int kVectors = kRows <= 2 ? 4 : kStripVectors;
  Index col = 0;
  for (; col + (kVectors - 1) * kLanes < out.cols; col += kVectors * kLanes)
    combine_tile<kRows, kVectors>(weights, in, out, row, col);
  for (; col < out.cols; col += kLanes) combine_tile<kRows, 1>(weights, in, out, row, col);
}

inline void combine(const bins::Weights& weights, const View<float>& in, const View<float>& out) {
  for (Index row = 0; row < out.rows; row += kTile) {
    with_tile_size(out.rows - row, [&](auto rows) { combine_rows<rows()>(weights, in, out, row); });
  }
}

/// out[i] = the sum of the lanes of vectors[i]. Together, four take a third of the shuffles.
HWY_INLINE void store_totals(const Vector (&vectors)[kTile], float* out) {
#if HWY_TARGET == HWY_SCALAR
  for (int i = 0; i < kTile; ++i) out[i] = GetLane(vectors[i]);
#else
  const auto zipped = [](Vector a, Vector b) HWY_ATTR {
    return Add(InterleaveLower(kTag, a, b), InterleaveUpper(kTag, a, b));
  };
  const Vector blocks = zipped(zipped(vectors[0], vectors[2]), zipped(vectors[1], vectors[3]));
  const auto halved = [](auto whole) HWY_ATTR {
    const hn::Half<hn::DFromV<decltype(whole)> > half;
    if constexpr (sizeof whole > kTile * sizeof(float)) {
      return Add(LowerHalf(half, whole), UpperHalf(half, whole));
    } else {
      return whole;
    }
  };
  StoreU(halved(halved(blocks)), hn::FixedTag<float, kTile>(), out);
#endif
}

template <int kRows, int kCols>
void correlate_tile(const View<float>& left, const View<float>& right, const View<float>& out,
                    Index row, Index col) {
  Vector sums[kRows][kTile];
  for (auto& of_row : sums) {
    for (Vector& sum : of_row) sum = Zero(kTag);
  }
  const float* a = left.row(row);
  const float* b = right.row(col);
  const auto add = [&](Index t, const auto& load) HWY_ATTR {
    Vector own[kRows];
    for (int r = 0; r < kRows; ++r) own[r] = load(a + r * left.stride + t);
    for (int c = 0; c < kCols; ++c) {
      const Vector other = load(b + c * right.stride + t);
      for (int r = 0; r < kRows; ++r) sums[r][c] = MulAdd(own[r], other, sums[r][c]);
    }
  };
  Index t = 0;
  for (; t + kLanes <= left.cols; t += kLanes)
    add(t, [](const float* x) HWY_ATTR { return Load(kTag, x); });
  if (t < left.cols) {
    const auto within = FirstN(kTag, left.cols - t);
    add(t, [&](const float* x) HWY_ATTR { return IfThenElseZero(within, Load(kTag, x)); });
  }
  for (int r = 0; r < kRows; ++r) store_totals(sums[r], &out(row + r, col));
}

inline void correlate(const View<float>& left, const View<float>& right, const View<float>& out,
                      bool lower) {
  for (Index col = 0; col < right.rows; col += kTile) {
    with_tile_size(right.rows - col, [&](auto cols) {
      Index row = lower ? col : 0;
      for (; row + kTallest <= left.rows; row += kTallest)
        correlate_tile<kTallest, cols()>(left, right, out, row, col);
      for (; row < left.rows; ++row) correlate_tile<1, cols()>(left, right, out, row, col);
    });
  }
}

}  // namespace unweave::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
