#pragma once

#include <map>

#include "kernels/backend.hpp"
#include "kernels/cpu/fft.hpp"
#include "kernels/cpu/heap.hpp"
#include "kernels/cpu/vectorized.hpp"
#include "kernels/workers.hpp"

namespace unweave::cpu {

struct Crew;

/// Single precision, vectors and threads. No result depends on the number of threads.
class CpuBackend final : public Backend {
 public:
  CpuBackend(int threads, const SimdKernels& simd)
      : workers_(threads, &cancellation_point), simd_(simd) {}

  std::string device() const override;
  Roofline measure_roofline() override;
  bool has_reduced_precision() const override { return simd_.is_reduced; }
  bool waits_cost_nothing() const override { return true; }
  void keep_freed_memory(bool keep) override { heap_->set_recycling(keep); }

#include "kernels/overrides.inc"

 private:
  struct Runner;

  /// So many small matrices, side by side.
  Batch tables(Index count, const std::function<Matrix(Index)>& make) {
    std::vector<Matrix> all(count);
    workers_.for_each(count, [&](Index i) { all[i] = make(i); });
    return upload(all);
  }
  /// A batch whose values are undefined.
  Batch allocate(const std::vector<Shape>& shapes) const;
  /// Valid until the next call.
  const Fft& planned(Fft::Kind kind, Index size);
  void transpose(const Batch& from, const Batch& to) const;
  std::vector<Crew> crews_for(const Model& model) const;

  // The loops of Workers, with their bodies vectorised.

  template <class Body>
  void for_each(Index count, const Body& body) const {
    workers_.for_each(count, [&](Index i) { vectorized(simd_, [&] { body(i); }); });
  }
  template <class Body>
  void for_each_block(const Batch& batch, Index rows, const Body& body) const {
    workers_.for_each_block(batch, rows, [&](Index i, IndexRange block) {
      vectorized(simd_, [&] { body(i, block); });
    });
  }
  template <class Body>
  void for_each_row(const Batch& batch, const Body& body) const {
    for_each_block(batch, Workers::rows_of_task(batch), [&](Index i, IndexRange block) {
      for (Index row = block.first; row < block.end(); ++row) body(i, row);
    });
  }
  /// Calls body(item, first bin, bins) for up to kStripBins at once, where work runs along time.
  template <class Body>
  void for_each_strip(const Batch& batch, const Body& body) const {
    workers_.for_each(batch.size(), [&](Index i) {
      const Index bins = batch.shape(i).cols;
      for_each(ceil_div(bins, kStripBins), [&](Index strip) {
        body(i, strip * kStripBins, std::min(kStripBins, bins - strip * kStripBins));
      });
    });
  }
  static constexpr Index kStripBins = 64;

  /// Σ_row row_sum(item, row) for each item, added in row order.
  std::vector<double> sum_rows(const Batch& batch,
                               const std::function<double(Index, Index)>& row_sum) const;

  Workers workers_;
  SimdKernels simd_;
  std::shared_ptr<Heap> heap_ = std::make_shared<Heap>();
  std::map<std::pair<Fft::Kind, Index>, Fft> plans_;
};

inline View<float> at(const Batch& batch, Index i) {
  return batch.view<float>(i);
}

}  // namespace unweave::cpu
