#include <cmath>

#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/ragged.cuh"

namespace unweave::cuda {
namespace {

/// Where each item's rows begin, if the rows of all are numbered on. The last is their count.
std::vector<Index> first_rows(const std::vector<Shape>& shapes) {
  std::vector<Index> firsts = {0};
  for (const Shape& shape : shapes) firsts.push_back(firsts.back() + shape.rows);
  return firsts;
}

/// Σ_t step_m · step_j; clips × channels × channels, a block for each
const double* step_products(Operation& operation, const Batch& signals, Index channels) {
  const Views x = operation.views(signals);
  std::vector<Shape> shapes = signals.every(channels).shapes();
  for (Shape& shape : shapes)
    shape = {channels * channels, ceil_div(shape.cols - 1, Steps::spacing(shape.cols))};
  const Rows pairs(operation, shapes);
  auto* products = operation.scratch<double>(pairs.count());
  pairs.sum(products, [=] __device__(int clip, Index pair, Index n) {
    if (pair % channels > pair / channels) return 0.0;
    const View<float> a = x[clip * channels + pair / channels];
    const View<float> b = x[clip * channels + pair % channels];
    const Index t = 1 + n * Steps::spacing(a.cols);
    return (double{a(0, t)} - a(0, t - 1)) * (double{b(0, t)} - b(0, t - 1));
  });
  return products;
}

__device__ StepSummary summarize_steps(const View<float>& x, IndexRange frames) {
  const float* own = x.data + frames.first;
  float peak = 0;
  for (Index t = warp_lane(); t < frames.count; t += kWarpSize) peak = fmaxf(peak, fabsf(own[t]));
  peak = warp_max(peak);
  const double squares = warp_total(frames.count, [&](Index t) {
    const double step = double{own[t]} - own[t - 1];
    return step * step;
  });
  const int flat = warp_total(frames.count, [&](Index t) {
    return own[t] == own[t - 1] && fabsf(own[t]) >= StepSummary::kNearPeak * peak ? 1 : 0;
  });
  return {squares, peak, flat};
}

}  // namespace

// A warp for each piece of an item, so that one long row keeps the GPU busy too.
std::vector<Moments> CudaBackend::moments(const std::vector<DeviceView>& items) {
  constexpr Index kPiece = 8192;
  Operation operation(*context_);
  std::vector<Shape> pieces = shapes_of(items);
  for (Shape& shape : pieces) shape = {ceil_div(shape.rows * shape.cols, kPiece), kWarpSize};
  const std::vector<Index> firsts = first_rows(pieces);
  const Index* first = operation.table(firsts);
  const DeviceView* in = operation.table(items);
  auto* of_piece = operation.scratch<Moments>(firsts.back());
  Elements(operation, pieces).for_each([=] __device__(int i, Index piece, Index lane) {
    const DeviceView item = in[i];
    const Index cols = item.values.cols;
    const Index end = std::min((piece + 1) * kPiece, item.values.rows * cols);
    Moments own;
    for (Index n = piece * kPiece + lane; n < end; n += kWarpSize) {
      if (item.counts(n / cols, n % cols)) own.add(item.values(n / cols, n % cols));
    }
    const Moments all = {warp_sum(own.count), warp_sum(own.negatives), warp_sum(own.sum),
                         warp_sum(own.squares), warp_max(own.peak)};
    if (lane == 0) of_piece[first[i] + piece] = all;
  });
  const Moments* found = operation.fetch(of_piece, firsts.back());
  std::vector<Moments> all(items.size());
  for (std::size_t i = 0; i < all.size(); ++i) {
    for (Index piece = firsts[i]; piece < firsts[i + 1]; ++piece) all[i].add(found[piece]);
  }
  return all;
}

std::vector<Steps> CudaBackend::measure_steps(const Batch& signals, Index channels) {
  Operation operation(*context_);
  const Views x = operation.views(signals);
  // A signal of one sample has no steps, but a launch needs a block.
  std::vector<Shape> segments = signals.shapes();
  for (Shape& shape : segments)
    shape = {std::max<Index>(Steps::segments_in(shape.cols), 1), kWarpSize};
  const std::vector<Index> firsts = first_rows(segments);
  const Index* first = operation.table(firsts);
  auto* summaries = operation.scratch<StepSummary>(firsts.back());
  // StepSummary; signals × segments, a warp for each
  Elements(operation, segments).for_each([=] __device__(int i, Index n, Index lane) {
    const StepSummary own = summarize_steps(x[i], Steps::segment(n, x[i].cols));
    if (lane == 0) summaries[first[i] + n] = own;
  });
  const double* products = step_products(operation, signals, channels);

  const double* product = operation.start_fetch(products, signals.size() * channels);
  const StepSummary* summary = operation.fetch(summaries, firsts.back());
  std::vector<Steps> all(signals.size() / channels);
  for (Index i = 0; i < signals.size(); ++i) {
    Steps& own = all[i / channels];
    own.frames = signals.shape(i).cols;
    own.products.emplace_back(product + i * channels, product + (i + 1) * channels);
    own.summaries.emplace_back(summary + firsts[i],
                               summary + firsts[i] + Steps::segments_in(own.frames));
  }
  return all;
}

}  // namespace unweave::cuda
