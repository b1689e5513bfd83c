// Making batches, and moving them between the host and a back end.
#pragma once

#include <span>

#include "kernels/batch.hpp"

namespace unweave {

using HostViews = std::span<const View<const float>>;

class MemoryOperations {
 public:
  virtual Batch filled(const std::vector<Shape>& shapes, float value) = 0;
  Batch zeros(const std::vector<Shape>& shapes) { return filled(shapes, 0); }
  /// Item i holds random_start(seeds[i], row, col).
  virtual Batch random(const std::vector<Shape>& shapes,
                       const std::vector<std::uint64_t>& seeds) = 0;
  virtual Batch upload(const std::vector<Matrix>& matrices) = 0;
  virtual std::vector<Matrix> download(const Batch& batch) = 0;
  /// Shows `read` the items of all the batches in the host's memory, for one wait and no more
  /// copying than that takes. It must not use the back end.
  virtual void inspect(const std::vector<Batch>& batches,
                       const std::function<void(HostViews)>& read) = 0;
  /// Each run of `channels` signals as one, frame by frame.
  virtual Batch interleave_channels(const Batch& signals, Index channels) = 0;
  /// Returns once all earlier work is done.
  virtual void wait() {}
  /// A batch will move up to so many bytes to the back end and from it. A GPU pins them now, since
  /// pinning more later stalls all its streams.
  virtual void expect_transfers(Index /*bytes*/) {}
  /// Whether host memory that was freed may be kept for reuse, as it is at first. That is faster,
  /// and takes up to three times what the arrays need.
  virtual void keep_freed_memory(bool /*keep*/) {}

 protected:
  ~MemoryOperations() = default;
};

/// The shapes that `interleave_channels` returns.
inline std::vector<Shape> interleaved_shapes(const Batch& signals, Index channels) {
  std::vector<Shape> shapes = signals.every(channels).shapes();
  for (Shape& shape : shapes) shape.cols *= channels;
  return shapes;
}

}  // namespace unweave
