// The operations that every algorithm is written against. Each exists three times: in reference/,
// cpu/ and cuda/.
#pragma once

#include <algorithm>
#include <chrono>
#include <functional>
#include <string>

#include "kernels/operations/arithmetic.hpp"
#include "kernels/operations/arrays.hpp"
#include "kernels/operations/components.hpp"
#include "kernels/operations/device_views.hpp"
#include "kernels/operations/ensembles.hpp"
#include "kernels/operations/factors.hpp"
#include "kernels/operations/masks.hpp"
#include "kernels/operations/memory.hpp"
#include "kernels/operations/samples.hpp"
#include "kernels/operations/spectrograms.hpp"
#include "kernels/operations/stereo.hpp"
#include "kernels/operations/transforms.hpp"
#include "kernels/operations/voices.hpp"
#include "kernels/workers.hpp"
#include "unweave/devices.hpp"

namespace unweave {

/// The most that a processor was seen to do in a second. 0 stands for not measured.
struct Roofline {
  double flops = 0;
  double bytes = 0;  ///< read from its main memory, plus those written
};

/// Every operation takes a whole batch of non-empty matrices. An item's result does not depend on
/// the others, but for the rounding within cuFFT and cuBLAS. A signal is 1 × samples. A spectrum is
/// frames × (2 · bins), real and imaginary parts interleaved. Work may still be running when a call
/// returns; results that reach the host wait for it. One thread uses a back end at a time.
class Backend : public MemoryOperations,
                public DeviceViewOperations,
                public SampleOperations,
                public ArithmeticOperations,
                public TransformOperations,
                public SpectrogramOperations,
                public StereoOperations,
                public ArrayOperations,
                public EnsembleOperations,
                public FactorOperations,
                public ComponentOperations,
                public VoiceOperations,
                public MaskOperations {
 public:
  Backend() = default;
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;
  virtual ~Backend() = default;

  /// Long loops call this between operations, and the host's back ends also within them.
  Interruption cancellation_point;

  /// The processor that does the work, in words.
  virtual std::string device() const = 0;

  /// How long `work` keeps the processor, by the processor's own clock.
  virtual double seconds_of(const std::function<void()>& work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }
  /// Of three runs, after a warm-up.
  std::vector<double> seconds_of_runs(const std::function<void()>& work) {
    seconds_of(work);
    return {seconds_of(work), seconds_of(work), seconds_of(work)};
  }
  double best_seconds_of(const std::function<void()>& work) {
    return std::ranges::min(seconds_of_runs(work));
  }
  /// Where a GPU's time goes during `work`. Other processors run none of it, and give nothing.
  virtual std::vector<KernelTime> kernel_times_of(const std::function<void()>& /*work*/) {
    return {};
  }
  virtual Roofline measure_roofline() { return {}; }
  /// Whether the products of its updates take fewer bits than a float has.
  virtual bool has_reduced_precision() const { return false; }
  /// Without fusing, a GPU takes every update through cuBLAS.
  virtual void allow_fusing(bool /*allow*/) {}
  /// Makes the products take fewer bits, or all again. False if the processor has no such products.
  virtual bool reduce_precision(bool /*reduce*/) { return false; }
  /// Whether the host may look at a result to choose what comes next. A GPU would idle meanwhile.
  virtual bool waits_cost_nothing() const { return false; }

  /// Names the work of its scope for a profiler.
  class Stage {
   public:
    Stage(Backend& backend, const char* name) : backend_(backend) { backend.mark_stage(name); }
    Stage(const Stage&) = delete;
    Stage& operator=(const Stage&) = delete;
    ~Stage() { backend_.mark_stage(nullptr); }

   private:
    Backend& backend_;
  };

 protected:
  /// Null ends the innermost. A name lasts as long as the program.
  virtual void mark_stage(const char* /*name*/) noexcept {}
};

}  // namespace unweave
