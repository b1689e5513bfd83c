#include "kernels/cuda/gemm.hpp"

namespace unweave::cuda {
namespace {

/// Runs of neighbours with equal shapes and strides, such as the restarts of a clip. cuBLAS is
/// column-major and so sees each matrix transposed. It is asked for outᵀ = rightᵀ · leftᵀ.
struct Groups {
  cublasOperation_t right_op;
  cublasOperation_t left_op;
  bool is_reduced;
  // In device memory, one for each item.
  float* const* rights = nullptr;
  float* const* lefts = nullptr;
  float* const* outs = nullptr;
  // One for each group.
  std::vector<int> m = {};
  std::vector<int> n = {};
  std::vector<int> k = {};
  std::vector<int> right_strides = {};
  std::vector<int> left_strides = {};
  std::vector<int> out_strides = {};
  std::vector<int> sizes = {};

  void add(const View<float>& left, const View<float>& right, const View<float>& out) {
    const auto lists = {std::pair(&m, out.cols),
                        {&n, out.rows},
                        {&k, left_op == CUBLAS_OP_T ? left.rows : left.cols},
                        {&right_strides, right.stride},
                        {&left_strides, left.stride},
                        {&out_strides, out.stride}};
    if (sizes.empty() || std::ranges::any_of(lists, [](const auto& own) {
          return own.first->back() != own.second;
        })) {
      for (const auto& [list, value] : lists) list->push_back(static_cast<int>(value));
      sizes.push_back(0);
    }
    ++sizes.back();
  }

  cublasStatus_t multiply(cublasHandle_t blas) const {
    const std::size_t count = sizes.size();
    const std::vector<float> ones(count, 1);
    const std::vector<float> zeros(count, 0);
#if CUBLAS_VERSION >= 120500
    if (count > 1) {
      return cublasSgemmGroupedBatched(
          blas, std::vector(count, right_op).data(), std::vector(count, left_op).data(), m.data(),
          n.data(), k.data(), ones.data(), rights, right_strides.data(), lefts, left_strides.data(),
          zeros.data(), outs, out_strides.data(), static_cast<int>(count), sizes.data());
    }
#endif
    cublasStatus_t status = CUBLAS_STATUS_SUCCESS;
    for (std::size_t g = 0, first = 0; g < count && status == CUBLAS_STATUS_SUCCESS;
         first += sizes[g++]) {
      status = cublasSgemmBatched(blas, right_op, left_op, m[g], n[g], k[g], ones.data(),
                                  rights + first, right_strides[g], lefts + first, left_strides[g],
                                  zeros.data(), outs + first, out_strides[g], sizes[g]);
    }
    return status;
  }

  /// The plain call has the best kernels for one large product.
  cublasStatus_t multiply_one(cublasHandle_t blas, const std::vector<float*>& pointers) const {
    const float one = 1;
    const float zero = 0;
    return cublasSgemm(blas, right_op, left_op, m[0], n[0], k[0], &one, pointers[0],
                       right_strides[0], pointers[1], left_strides[0], &zero, pointers[2],
                       out_strides[0]);
  }
};

}  // namespace

Step gemm_step(Operation& operation, const Operand& left, const Operand& right, const Batch& out,
               bool is_reduced) {
  const auto op_of = [](const Operand& own) { return own.transposed ? CUBLAS_OP_T : CUBLAS_OP_N; };
  Groups groups{op_of(right), op_of(left), is_reduced};
  for (Index i = 0; i < out.size(); ++i)
    groups.add(left.batch.view<float>(i), right.batch.view<float>(i), out.view<float>(i));
  std::vector<float*> pointers;
  for (const Batch* batch : {&right.batch, &left.batch, &out}) {
    operation.keep(*batch);
    for (Index i = 0; i < batch->size(); ++i) pointers.push_back(batch->view<float>(i).data);
  }
  groups.rights = operation.table(pointers);
  groups.lefts = groups.rights + out.size();
  groups.outs = groups.lefts + out.size();
  if (out.size() > 1) pointers.clear();
  Context& context = operation.context();
  const auto call = [groups, pointers, blas = context.blas()] {
    check(cublasSetMathMode(blas,
                            groups.is_reduced ? CUBLAS_TF32_TENSOR_OP_MATH : CUBLAS_DEFAULT_MATH),
          "choosing a precision");
    check(pointers.empty() ? groups.multiply(blas) : groups.multiply_one(blas, pointers),
          "multiplying matrices");
  };
  return [&context, call] { context.enqueue({"cuBLAS"}, call); };
}

}  // namespace unweave::cuda
