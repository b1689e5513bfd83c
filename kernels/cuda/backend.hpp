#pragma once

#include "kernels/backend.hpp"
#include "kernels/cuda/context.hpp"
#include "kernels/cuda/fft.hpp"

namespace unweave::cuda {

/// One GPU. Only `wait`, and calls whose result is on the host, wait for it.
class CudaBackend final : public Backend {
 public:
  explicit CudaBackend(int device) : context_(std::make_shared<Context>(device)), fft_(*context_) {}

  std::string device() const override { return context_->gpu().name; }
  void wait() override;
  void expect_transfers(Index bytes) override;
  void follow(void* stream, std::span<const void* const> arrays) override;
  void hand_back(void* stream) override;
  double seconds_of(const std::function<void()>& work) override;
  std::vector<KernelTime> kernel_times_of(const std::function<void()>& work) override;
  Roofline measure_roofline() override;
  void allow_fusing(bool allow) override { context_->may_fuse = allow; }
  bool reduce_precision(bool reduce) override {
    constexpr int kFirstWithTf32 = 8;
    const bool is_possible = context_->gpu().compute_major >= kFirstWithTf32;
    context_->is_reduced = reduce && is_possible;
    return is_possible;
  }
  bool has_reduced_precision() const override { return context_->is_reduced; }

#include "kernels/overrides.inc"

 private:
  void mark_stage(const char* name) noexcept override {
    context_->mark(name);
  }

  std::shared_ptr<Context> context_;
  RowFft fft_;
};

}  // namespace unweave::cuda
