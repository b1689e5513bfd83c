#include "kernels/cuda/gemm.hpp"

#include <utility>

namespace unweave::cuda {

Gemm::Gemm(Operation& operation, Operand left, Operand right, Batch out)
    : blas_(operation.context().blas()),
      left_(std::move(left)),
      right_(std::move(right)),
      out_(std::move(out)) {
  for (Index i = 0; i < out_.size(); ++i) {
    if (i == 0 || left_.batch.shape(i) != left_.batch.shape(i - 1) ||
        right_.batch.shape(i) != right_.batch.shape(i - 1)) {
      group_starts_.push_back(i);
    }
  }
  group_starts_.push_back(out_.size());
  std::vector<float*> pointers;
  for (const Batch* batch : {&left_.batch, &right_.batch, &out_}) {
    for (Index i = 0; i < batch->size(); ++i) pointers.push_back(batch->view<float>(i).data);
  }
  pointers_ = operation.table(pointers);
}

void Gemm::run() const {
  for (std::size_t group = 0; group + 1 < group_starts_.size(); ++group) {
    run_group(group_starts_[group], group_starts_[group + 1] - group_starts_[group]);
  }
}

// cuBLAS is column-major and so sees each matrix transposed. It is asked for outᵀ = rightᵀ · leftᵀ.
void Gemm::run_group(Index first, Index count) const {
  const auto left = left_.batch.view<float>(first);
  const auto right = right_.batch.view<float>(first);
  const auto out = out_.view<float>(first);
  const cublasOperation_t left_op = left_.transposed ? CUBLAS_OP_T : CUBLAS_OP_N;
  const cublasOperation_t right_op = right_.transposed ? CUBLAS_OP_T : CUBLAS_OP_N;
  const auto narrow = [](Index value) { return static_cast<int>(value); };
  const int m = narrow(out.cols);
  const int n = narrow(out.rows);
  const int k = narrow(left_.transposed ? left.rows : left.cols);
  const float one = 1;
  const float zero = 0;
  float* const* lefts = pointers_ + first;
  float* const* rights = lefts + out_.size();
  float* const* outs = rights + out_.size();
  check(count == 1
            ? cublasSgemm(blas_, right_op, left_op, m, n, k, &one, right.data, narrow(right.stride),
                          left.data, narrow(left.stride), &zero, out.data, narrow(out.stride))
            : cublasSgemmBatched(blas_, right_op, left_op, m, n, k, &one, rights,
                                 narrow(right.stride), lefts, narrow(left.stride), &zero, outs,
                                 narrow(out.stride), narrow(count)),
        "multiplying matrices");
}

}  // namespace unweave::cuda
