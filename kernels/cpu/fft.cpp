#include "kernels/cpu/fft.hpp"

#include <mutex>

#include "kernels/cpu/floats.hpp"

namespace unweave::cpu {
namespace {

fftwf_complex* as_complex(float* interleaved) {
  return reinterpret_cast<fftwf_complex*>(interleaved);
}

std::mutex& planner_mutex() {
  static std::mutex mutex;
  return mutex;
}

fftwf_plan make_plan(Fft::Kind kind, int size, float* in, float* out) {
  using Kind = Fft::Kind;
  const std::lock_guard lock(planner_mutex());
  if (kind == Kind::real_to_complex)
    return fftwf_plan_dft_r2c_1d(size, in, as_complex(out), FFTW_ESTIMATE);
  if (kind == Kind::complex_to_real)
    return fftwf_plan_dft_c2r_1d(size, as_complex(in), out, FFTW_ESTIMATE);
  if (kind == Kind::dct4) return fftwf_plan_r2r_1d(size, in, out, FFTW_REDFT11, FFTW_ESTIMATE);
  return fftwf_plan_dft_1d(size, as_complex(in), as_complex(out),
                           kind == Kind::forward ? FFTW_FORWARD : FFTW_BACKWARD, FFTW_ESTIMATE);
}

}  // namespace

Fft::Fft(Kind kind, Index size)
    : kind_(kind),
      plan_(make_plan(kind, static_cast<int>(size), allocate_floats(2 * size).get(),
                      allocate_floats(2 * size).get())) {}

Fft::~Fft() {
  const std::lock_guard lock(planner_mutex());
  fftwf_destroy_plan(plan_);
}

void Fft::operator()(float* in, float* out) const {
  switch (kind_) {
    case Kind::real_to_complex:
      return fftwf_execute_dft_r2c(plan_, in, as_complex(out));
    case Kind::complex_to_real:
      return fftwf_execute_dft_c2r(plan_, as_complex(in), out);
    case Kind::dct4:
      return fftwf_execute_r2r(plan_, in, out);
    default:
      return fftwf_execute_dft(plan_, as_complex(in), as_complex(out));
  }
}

}  // namespace unweave::cpu
