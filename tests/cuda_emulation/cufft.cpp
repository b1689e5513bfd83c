// The part of cuFFT that unweave calls, on FFTW in double precision. The CPU back end uses FFTW's
// single-precision library, so the two never share a planner.
#include <cufft.h>
#include <fftw3.h>

#include <algorithm>
#include <map>

#include "tests/cuda_emulation/device.hpp"
#include "tests/cuda_emulation/emulation.hpp"

using namespace unweave::emulation;

namespace {

struct Plan {
  cufftType type;
  int size;
  int batch;
  std::int64_t in_distance;  ///< in floats
  std::int64_t out_distance;
  cudaStream_t stream = nullptr;

  int spectrum_floats() const { return 2 * (type == CUFFT_C2C ? size : size / 2 + 1); }
  int in_floats() const { return type == CUFFT_R2C ? size : spectrum_floats(); }
  int out_floats() const { return type == CUFFT_C2R ? size : spectrum_floats(); }
};

std::map<cufftHandle, Plan> plans;

void transform(const Plan& plan, float* in, float* out, int direction) {
  const auto extent = [&](std::int64_t distance, int floats) {
    return ((plan.batch - 1) * distance + floats) * sizeof(float);
  };
  require_device(in, extent(plan.in_distance, plan.in_floats()), "cuFFT's input");
  require_device(out, extent(plan.out_distance, plan.out_floats()), "cuFFT's output");
  std::vector<double> from(plan.in_floats());
  std::vector<double> to(plan.out_floats());
  const auto complex = [](std::vector<double>& values) {
    return reinterpret_cast<fftw_complex*>(values.data());
  };
  // Both libraries name a direction by the sign of its exponent.
  fftw_plan fft = plan.type == CUFFT_C2C ? fftw_plan_dft_1d(plan.size, complex(from), complex(to),
                                                            direction, FFTW_ESTIMATE)
                  : plan.type == CUFFT_R2C
                      ? fftw_plan_dft_r2c_1d(plan.size, from.data(), complex(to), FFTW_ESTIMATE)
                      : fftw_plan_dft_c2r_1d(plan.size, complex(from), to.data(), FFTW_ESTIMATE);
  for (int row = 0; row < plan.batch; ++row) {
    float* input = in + row * plan.in_distance;
    std::copy_n(input, from.size(), from.begin());
    fftw_execute(fft);
    std::copy(to.begin(), to.end(), out + row * plan.out_distance);
    // cuFFT may overwrite the input of this transform.
    if (plan.type == CUFFT_C2R) poison(input, from.size() * sizeof(float));
  }
  fftw_destroy_plan(fft);
}

cufftResult execute(cufftHandle handle, cufftType type, float* in, float* out, int direction = 0) {
  const auto lock = lock_device();
  if (!plans.contains(handle) || plans[handle].type != type) return CUFFT_INVALID_PLAN;
  // Real arrays need the alignment of complex ones too.
  for (const float* array : {in, out}) {
    if (reinterpret_cast<std::uintptr_t>(array) % sizeof(cufftComplex) != 0) {
      return CUFFT_INVALID_VALUE;
    }
  }
  enqueue_library_call(plans[handle].stream, [=] {
    if (!plans.contains(handle)) fault("a cuFFT plan was destroyed before its work had run");
    transform(plans[handle], in, out, direction);
  });
  return CUFFT_SUCCESS;
}

}  // namespace

extern "C" {

// NOLINTBEGIN(readability-non-const-parameter): cuFFT's own signature
cufftResult cufftPlanMany(cufftHandle* handle, int rank, int* sizes, int* in_embed, int in_stride,
                          int in_distance, int* out_embed, int out_stride, int out_distance,
                          cufftType type, int batch) {
  // NOLINTEND(readability-non-const-parameter)
  if (rank != 1 || in_stride != 1 || out_stride != 1 || in_embed == nullptr ||
      out_embed == nullptr || (type != CUFFT_R2C && type != CUFFT_C2R && type != CUFFT_C2C)) {
    fault("only single-precision transforms of rows with explicit distances are emulated");
  }
  const std::int64_t in_width = type == CUFFT_R2C ? 1 : 2;
  const std::int64_t out_width = type == CUFFT_C2R ? 1 : 2;
  const Plan plan{type, sizes[0], batch, in_width * in_distance, out_width * out_distance};
  if (plan.size < 1 || batch < 1) return CUFFT_INVALID_SIZE;
  if (in_width * in_embed[0] < plan.in_floats() || out_width * out_embed[0] < plan.out_floats()) {
    return CUFFT_INVALID_VALUE;
  }
  const auto lock = lock_device();
  static cufftHandle last_handle = 0;
  *handle = ++last_handle;
  plans.emplace(*handle, plan);
  ++counters().fft_plans;
  return CUFFT_SUCCESS;
}

cufftResult cufftSetStream(cufftHandle handle, cudaStream_t stream) {
  const auto lock = lock_device();
  if (!plans.contains(handle)) return CUFFT_INVALID_PLAN;
  plans[handle].stream = stream;
  return CUFFT_SUCCESS;
}

cufftResult cufftDestroy(cufftHandle handle) {
  const auto lock = lock_device();
  if (plans.erase(handle) == 0) return CUFFT_INVALID_PLAN;
  --counters().fft_plans;
  return CUFFT_SUCCESS;
}

cufftResult cufftExecR2C(cufftHandle handle, cufftReal* in, cufftComplex* out) {
  return execute(handle, CUFFT_R2C, in, reinterpret_cast<float*>(out));
}

cufftResult cufftExecC2R(cufftHandle handle, cufftComplex* in, cufftReal* out) {
  return execute(handle, CUFFT_C2R, reinterpret_cast<float*>(in), out);
}

cufftResult cufftExecC2C(cufftHandle handle, cufftComplex* in, cufftComplex* out, int direction) {
  if (direction != CUFFT_FORWARD && direction != CUFFT_INVERSE) return CUFFT_INVALID_VALUE;
  return execute(handle, CUFFT_C2C, reinterpret_cast<float*>(in), reinterpret_cast<float*>(out),
                 direction);
}

}  // extern "C"
