#pragma once

#include <map>
#include <tuple>

#include "kernels/cuda/context.hpp"

namespace unweave::cuda {

/// FFTs of every row of a batch, from a bounded set of cuFFT plans.
class RowFft {
 public:
  explicit RowFft(Context& context) : context_(context) {}
  RowFft(const RowFft&) = delete;
  RowFft& operator=(const RowFft&) = delete;
  ~RowFft();

  void forward(const Batch& frames, const Batch& spectra) { run(CUFFT_R2C, frames, spectra); }
  /// Not normalised. Overwrites `spectra`, whose bins at 0 and at half the rate must be real.
  void backward(const Batch& spectra, const Batch& frames) { run(CUFFT_C2R, frames, spectra); }

  /// Of complex rows of one size, in place. `direction` is CUFFT_FORWARD or CUFFT_INVERSE.
  void complex(const Batch& rows, int direction) { run(CUFFT_C2C, rows, rows, direction); }

 private:
  struct Plan {
    cufftHandle handle = 0;
    std::size_t work_bytes = 0;
    Index last_use = 0;
  };

  void run(cufftType type, const Batch& frames, const Batch& spectra, int direction = 0);
  /// Transforms rows that follow one another in memory.
  void run_rows(cufftType type, View<float> frames, View<float> spectra, int direction);
  Plan plan(cufftType type, const View<float>& frames, const View<float>& spectra, Index rows);
  void destroy_plans_used_before(Index use);
  /// Half at once, since each time costs a wait.
  void destroy_older_half();

  Context& context_;
  /// By type, size and rows. The strides follow from the size.
  std::map<std::tuple<cufftType, Index, Index>, Plan> plans_;
  Index uses_ = 0;
};

}  // namespace unweave::cuda
