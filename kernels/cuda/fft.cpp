#include "kernels/cuda/fft.hpp"

#include <algorithm>
#include <bit>

namespace unweave::cuda {
namespace {

/// A size takes up to 20 for each direction, and `array` takes about 140 at one sample rate. They
/// hold no work areas.
constexpr std::size_t kMostPlans = 1024;
constexpr Index kMostSamplesPerCall = Index{1} << 25;

}  // namespace

RowFft::~RowFft() {
  const Selection selection(context_.gpu().index);
  if (selection.failed()) return;
  cudaStreamSynchronize(context_.stream());
  destroy_plans_used_before(uses_);
}

void RowFft::destroy_plans_used_before(Index use) {
  std::erase_if(plans_, [use](const auto& entry) {
    if (entry.second.last_use < use) cufftDestroy(entry.second.handle);
    return entry.second.last_use < use;
  });
}

void RowFft::destroy_older_half() {
  std::vector<Index> uses;
  uses.reserve(plans_.size());
  for (const auto& entry : plans_) uses.push_back(entry.second.last_use);
  std::ranges::sort(uses);
  context_.synchronize();  // queued transforms still need their plans
  destroy_plans_used_before(uses[uses.size() / 2]);
}

void RowFft::run(cufftType type, const Batch& frames, const Batch& spectra, int direction) {
  const auto follows = [](const Batch& batch, Index i) {
    return batch.item(i).offset == batch.item(i - 1).end();
  };
  for (Index i = 0; i < frames.size();) {
    View<float> real = frames.view<float>(i);
    const View<float> complex = spectra.view<float>(i);
    for (++i; i < frames.size() && follows(frames, i) && follows(spectra, i); ++i) {
      real.rows += frames.shape(i).rows;
    }
    run_rows(type, real, complex, direction);
  }
}

// Any number of rows is a few powers of two, so clips of all lengths share the same few plans.
void RowFft::run_rows(cufftType type, View<float> frames, View<float> spectra, int direction) {
  const Index most_rows = std::max<Index>(kMostSamplesPerCall / frames.stride, 1);
  for (Index done = 0; done < frames.rows;) {
    const auto left = static_cast<std::uint64_t>(std::min(frames.rows - done, most_rows));
    const auto rows = static_cast<Index>(std::bit_floor(left));
    const Plan own = plan(type, frames, spectra, rows);
    const std::shared_ptr<void> work =
        own.work_bytes > 0 ? context_.allocate(static_cast<Index>(own.work_bytes)) : nullptr;
    context_.enqueue({"cuFFT"}, [=, area = work.get(), real = frames.row(done),
                                 complex = reinterpret_cast<cufftComplex*>(spectra.row(done))] {
      check(cufftSetWorkArea(own.handle, area), "choosing a work area");
      check(type == CUFFT_C2C   ? cufftExecC2C(own.handle, complex, complex, direction)
            : type == CUFFT_R2C ? cufftExecR2C(own.handle, real, complex)
                                : cufftExecC2R(own.handle, complex, real),
            "transforming frames");
    });
    done += rows;
  }
}

RowFft::Plan RowFft::plan(cufftType type, const View<float>& frames, const View<float>& spectra,
                          Index rows) {
  const std::tuple key(type, frames.cols, rows);
  if (const auto found = plans_.find(key); found != plans_.end()) {
    found->second.last_use = uses_++;
    return found->second;
  }
  if (plans_.size() == kMostPlans) destroy_older_half();
  const int floats_per_sample = type == CUFFT_C2C ? 2 : 1;
  int size = static_cast<int>(frames.cols) / floats_per_sample;
  const int frame_stride = static_cast<int>(frames.stride) / floats_per_sample;
  const int complex_stride = static_cast<int>(spectra.stride / 2);
  int in_stride = type == CUFFT_R2C ? frame_stride : complex_stride;
  int out_stride = type == CUFFT_R2C ? complex_stride : frame_stride;
  Plan made{.last_use = uses_++};
  check(cufftCreate(&made.handle), "planning");
  try {
    // Otherwise each plan would keep a work area of its own, which can be larger than its data.
    check(cufftSetAutoAllocation(made.handle, 0), "planning");
    // Without the two embedding arguments, cuFFT would ignore the strides.
    check(cufftMakePlanMany(made.handle, 1, &size, &in_stride, 1, in_stride, &out_stride, 1,
                            out_stride, type, static_cast<int>(rows), &made.work_bytes),
          "planning");
    // Planning sends its tables up on the default stream, which ours does not wait for.
    check(cudaStreamSynchronize(cudaStreamLegacy), "planning");
    check(cufftSetStream(made.handle, context_.stream()), "choosing a stream");
    plans_.emplace(key, made);
  } catch (...) {
    cufftDestroy(made.handle);
    throw;
  }
  return made;
}

}  // namespace unweave::cuda
