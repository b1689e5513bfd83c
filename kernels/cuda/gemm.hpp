#pragma once

#include <vector>

#include "kernels/cuda/operation.hpp"

namespace unweave::cuda {

struct Operand {
  Batch batch;
  bool transposed = false;
};

/// out[i] = left[i] · right[i] for a ragged batch, by cuBLAS in full single precision. Neighbours
/// of equal shape, such as the restarts of a clip, share one call. Set up once, run many times.
class Gemm {
 public:
  Gemm(Operation& operation, Operand left, Operand right, Batch out);

  void run() const;

 private:
  void run_group(Index first, Index count) const;

  cublasHandle_t blas_;
  Operand left_;
  Operand right_;
  Batch out_;
  std::vector<Index> group_starts_;  ///< ends with the batch's size
  float* const* pointers_;           ///< in device memory: every left, every right, every out
};

}  // namespace unweave::cuda
