// Arrays that the caller lends for a call. They lie in the GPU's memory for a GPU's back end, and
// in the host's for the others.
#pragma once

#include <span>

#include "kernels/batch.hpp"

namespace unweave {

struct DeviceView {
  View<const float> values;
  /// If given, it is laid out alike. Where it is not positive, a value counts for nothing, and may
  /// be NaN.
  const float* mask = nullptr;

  constexpr bool counts(Index r, Index c) const {
    return mask == nullptr || mask[r * values.stride + c] > 0;
  }
};

/// Of the values that count. `squares` is finite if they all are.
struct Moments {
  double count = 0;
  double negatives = 0;
  double sum = 0;
  double squares = 0;
  double peak = 0;  ///< the largest magnitude

  constexpr void add(double value) {
    add({1, value < 0 ? 1.0 : 0.0, value, value * value, value < 0 ? -value : value});
  }
  constexpr void add(const Moments& more) {
    count += more.count;
    negatives += more.negatives;
    sum += more.sum;
    squares += more.squares;
    peak = peak < more.peak ? more.peak : peak;
  }
};

class DeviceViewOperations {
 public:
  /// gains[item] · value, rounded once, or 0 where a value does not count.
  virtual Batch copy_in(const std::vector<DeviceView>& items, const std::vector<double>& gains) = 0;
  /// places[item] = gains[item] · batch[item], rounded once. Places do not overlap.
  virtual void copy_out(const Batch& batch, const std::vector<double>& gains,
                        const std::vector<View<float>>& places) = 0;

  /// On a GPU, later work waits for all that a cudaStream_t holds now. Throws UsageError unless
  /// the arrays that are not null lie in its memory.
  virtual void follow(void* /*stream*/, std::span<const void* const> /*arrays*/) {}
  /// Makes that stream wait for all the work so far. The host does not wait.
  virtual void hand_back(void* /*stream*/) {}

 protected:
  ~DeviceViewOperations() = default;
};

inline std::vector<Shape> shapes_of(const std::vector<DeviceView>& items) {
  std::vector<Shape> shapes;
  shapes.reserve(items.size());
  for (const DeviceView& item : items) shapes.push_back({item.values.rows, item.values.cols});
  return shapes;
}

}  // namespace unweave
