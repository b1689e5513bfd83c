// Making batches, and moving them between the host and a back end.
#pragma once

#include "kernels/batch.hpp"

namespace unweave {

class MemoryOperations {
 public:
  virtual Batch filled(const std::vector<Shape>& shapes, float value) = 0;
  Batch zeros(const std::vector<Shape>& shapes) { return filled(shapes, 0); }
  /// Item i holds random_start(seeds[i], row, col).
  virtual Batch random(const std::vector<Shape>& shapes,
                       const std::vector<std::uint64_t>& seeds) = 0;
  virtual Batch upload(const std::vector<Matrix>& matrices) = 0;
  virtual std::vector<Matrix> download(const Batch& batch) = 0;
  /// Returns once all earlier work is done.
  virtual void wait() {}
  /// Whether host memory that was freed may be kept for reuse, as it is at first. That is faster,
  /// and takes up to three times what the arrays need.
  virtual void keep_freed_memory(bool /*keep*/) {}

 protected:
  ~MemoryOperations() = default;
};

}  // namespace unweave
