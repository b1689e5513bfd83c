#pragma once

#include "kernels/backend.hpp"
#include "kernels/cpu/simd.hpp"
#include "kernels/workers.hpp"

namespace unweave::cpu {

/// Single precision, vectors and threads. No result depends on the number of threads.
class CpuBackend final : public Backend {
 public:
  CpuBackend(int threads, const SimdKernels& simd) : workers_(threads), simd_(simd) {}

  std::string device() const override;

#include "kernels/operations.inc"

 private:
  Workers workers_;
  SimdKernels simd_;
};

/// A batch whose values are undefined.
Batch allocate(const std::vector<Shape>& shapes);

inline View<float> at(const Batch& batch, Index i) {
  return batch.view<float>(i);
}

/// Σ_row row_sum(item, row) for each item, added in row order.
std::vector<double> sum_rows(const Workers& workers, const Batch& batch,
                             const std::function<double(Index, Index)>& row_sum);

}  // namespace unweave::cpu
