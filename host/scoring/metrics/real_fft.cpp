#include "host/scoring/metrics/real_fft.hpp"

#include <map>
#include <mutex>

namespace unweave {

RealFft::RealFft(Index size)
    : size_(size), signal_(fftw_alloc_real(size)), spectrum_(fftw_alloc_complex(size / 2 + 1)) {
  // Planning is slow and not thread-safe, and there is one size for each sample rate.
  static std::mutex mutex;
  static auto& plans_of_size = *new std::map<Index, Plans>;
  const std::lock_guard lock(mutex);
  Plans& plans = plans_of_size[size];
  if (plans.forward == nullptr) {
    plans = {fftw_plan_dft_r2c_1d(static_cast<int>(size), signal_, spectrum_, FFTW_ESTIMATE),
             fftw_plan_dft_c2r_1d(static_cast<int>(size), spectrum_, signal_, FFTW_ESTIMATE)};
  }
  plans_ = plans;
}

RealFft::~RealFft() {
  fftw_free(signal_);
  fftw_free(spectrum_);
}

}  // namespace unweave
