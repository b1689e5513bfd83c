#include <thrust/execution_policy.h>
#include <thrust/reduce.h>
#include <thrust/system_error.h>
#include <thrust/transform.h>

#include "kernels/cuda/ragged.cuh"
#include "kernels/cuda/thrust_platform.cuh"
#include "unweave/error.hpp"

namespace unweave::cuda {
namespace {

struct TotalOfItem {
  const double* row_sums;

  __host__ __device__ double operator()(const BlockRun& run) const {
    const double* first = row_sums + run.first_block;
    return thrust::reduce(thrust::seq, first, first + run.shape.rows, 0.0);
  }
};

}  // namespace

// reduce_by_key would allocate, wait for the stream, and add in an order that varies between runs.
const double* total_rows(Operation& operation, const RaggedGrid& rows, const double* row_sums) {
  auto* totals = operation.scratch<double>(rows.items);
  try {
    with_thrust(operation.context().stream(), [=](const auto& policy) {
      thrust::transform(policy, rows.runs, rows.runs + rows.items, totals, TotalOfItem{row_sums});
    });
  } catch (const thrust::system_error& error) {
    throw BackendError(std::string("Thrust failed: ") + error.what());
  }
  return totals;
}

}  // namespace unweave::cuda
