// The part of cuFFT that unweave calls, on FFTW in double precision. The CPU back end uses FFTW's
// single-precision library, so the two never share a planner.
#include <cufft.h>
#include <fftw3.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <optional>

#include "tests/cuda_emulation/device.hpp"
#include "tests/cuda_emulation/emulation.hpp"

using namespace unweave::emulation;

namespace {

struct Plan {
  std::optional<cufftType> type;  ///< none until the plan is made
  int size = 0;
  int batch = 0;
  std::int64_t in_distance = 0;  ///< in floats
  std::int64_t out_distance = 0;
  cudaStream_t stream = nullptr;
  bool allocates = true;
  void* work = nullptr;
  std::int64_t default_stream_waits = 0;  ///< before its tables went up, on that stream

  /// cuFFT's own rule is not published. This one gives plans with and without a work area.
  std::size_t work_bytes() const {
    return std::has_single_bit(static_cast<unsigned>(size)) ? 0
                                                            : sizeof(cufftComplex) * size * batch;
  }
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
  if (plan.work_bytes() > 0) {
    require_device(plan.work, plan.work_bytes(), "cuFFT's work area");
    poison(plan.work, plan.work_bytes());
  }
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
    // FFTW ignores these two imaginary parts. With cuFFT, the result is then undefined.
    if (plan.type == CUFFT_C2R &&
        (std::abs(from[1]) > 0 || (plan.size % 2 == 0 && std::abs(from.back()) > 0))) {
      fault("cuFFT was given a spectrum that no real signal has");
    }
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
  if (plans[handle].default_stream_waits == default_stream_waits())
    fault("a cuFFT plan was used before its tables had arrived");
  // Real arrays need the alignment of complex ones too.
  for (const float* array : {in, out}) {
    if (reinterpret_cast<std::uintptr_t>(array) % sizeof(cufftComplex) != 0) {
      return CUFFT_INVALID_VALUE;
    }
  }
  enqueue_library_call(plans[handle].stream, [=, plan = plans[handle]] {
    if (!plans.contains(handle)) fault("a cuFFT plan was destroyed before its work had run");
    transform(plan, in, out, direction);
  });
  return CUFFT_SUCCESS;
}

cufftResult change(cufftHandle handle, const std::function<void(Plan&)>& edit) {
  const auto lock = lock_device();
  if (!plans.contains(handle)) return CUFFT_INVALID_PLAN;
  edit(plans[handle]);
  return CUFFT_SUCCESS;
}

}  // namespace

extern "C" {

cufftResult cufftCreate(cufftHandle* handle) {
  const auto lock = lock_device();
  static cufftHandle last_handle = 0;
  *handle = ++last_handle;
  plans.emplace(*handle, Plan());
  ++counters().fft_plans;
  ++counters().fft_plans_made;
  return CUFFT_SUCCESS;
}

cufftResult cufftSetAutoAllocation(cufftHandle handle, int allocates) {
  return change(handle, [&](Plan& plan) { plan.allocates = allocates != 0; });
}

// NOLINTBEGIN(readability-non-const-parameter): cuFFT's own signature
cufftResult cufftMakePlanMany(cufftHandle handle, int rank, int* sizes, int* in_embed,
                              int in_stride, int in_distance, int* out_embed, int out_stride,
                              int out_distance, cufftType type, int batch, size_t* work_bytes) {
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
  if (const auto lock = lock_device(); --controls().failing_fft_plan == 0)
    return static_cast<cufftResult>(controls().fft_failure);
  *work_bytes = plan.work_bytes();
  return change(handle, [&](Plan& empty) {
    if (empty.allocates) fault("only plans whose work area the caller gives are emulated");
    empty = plan;
    empty.default_stream_waits = default_stream_waits();
  });
}

cufftResult cufftSetStream(cufftHandle handle, cudaStream_t stream) {
  return change(handle, [&](Plan& plan) { plan.stream = stream; });
}

cufftResult cufftSetWorkArea(cufftHandle handle, void* work) {
  return change(handle, [&](Plan& plan) { plan.work = work; });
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
