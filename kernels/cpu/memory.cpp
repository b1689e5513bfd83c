#include <algorithm>

#include "kernels/cpu/backend.hpp"
#include "kernels/random.hpp"

namespace unweave::cpu {

std::string CpuBackend::device() const {
  const int threads = workers_.threads();
  return std::to_string(threads) + (threads == 1 ? " thread, " : " threads, ") + simd_.name;
}

Batch CpuBackend::allocate(const std::vector<Shape>& shapes) const {
  return {shapes, [this](Index count) { return heap_->allocate(count); }};
}

const Fft& CpuBackend::planned(Fft::Kind kind, Index size) {
  constexpr std::size_t kMostPlans = 48;
  if (plans_.size() == kMostPlans) plans_.clear();
  return plans_.try_emplace({kind, size}, simd_, kind, size).first->second;
}

Batch CpuBackend::filled(const std::vector<Shape>& shapes, float value) {
  Batch batch = allocate(shapes);
  workers_.for_each_row(batch, [&](Index i, Index row) {
    std::fill_n(at(batch, i).row(row), shapes[i].cols, value);
  });
  return batch;
}

Batch CpuBackend::random(const std::vector<Shape>& shapes,
                         const std::vector<std::uint64_t>& seeds) {
  Batch batch = allocate(shapes);
  for_each_row(batch, [&](Index i, Index row) {
    float* out = at(batch, i).row(row);
    for (Index col = 0; col < shapes[i].cols; ++col) out[col] = random_start(seeds[i], row, col);
  });
  return batch;
}

Batch CpuBackend::upload(const std::vector<Matrix>& matrices) {
  Batch batch = allocate(shapes_of(matrices));
  workers_.for_each_row(batch, [&](Index i, Index row) {
    std::copy_n(matrices[i].row(row), matrices[i].cols, at(batch, i).row(row));
  });
  return batch;
}

std::vector<Matrix> CpuBackend::download(const Batch& batch) {
  std::vector<Matrix> matrices(batch.size());
  workers_.for_each(batch.size(),
                    [&](Index i) { matrices[i] = matrix_of(batch.view<const float>(i)); });
  return matrices;
}

void CpuBackend::inspect(const std::vector<Batch>& batches,
                         const std::function<void(HostViews)>& read) {
  std::vector<View<const float>> views;
  for (const Batch& batch : batches) {
    for (Index i = 0; i < batch.size(); ++i) views.push_back(batch.view<const float>(i));
  }
  read(views);
}

Batch CpuBackend::interleave_channels(const Batch& signals, Index channels) {
  Batch result = allocate(interleaved_shapes(signals, channels));
  workers_.for_each(result.size(), [&](Index i) {
    float* out = at(result, i).data;
    for (Index channel = 0; channel < channels; ++channel) {
      const auto in = at(signals, i * channels + channel);
      for (Index t = 0; t < in.cols; ++t) out[t * channels + channel] = in.data[t];
    }
  });
  return result;
}

Batch CpuBackend::copy_in(const std::vector<DeviceView>& items, const std::vector<double>& gains) {
  Batch result = allocate(shapes_of(items));
  for_each_row(result, [&](Index i, Index row) {
    const DeviceView item = items[i];
    const double gain = gains[i];
    float* out = at(result, i).row(row);
    for (Index c = 0; c < item.values.cols; ++c)
      out[c] = item.counts(row, c) ? static_cast<float>(gain * item.values(row, c)) : 0;
  });
  return result;
}

void CpuBackend::copy_out(const Batch& batch, const std::vector<double>& gains,
                          const std::vector<View<float>>& places) {
  for_each_row(batch, [&](Index i, Index row) {
    const float* in = at(batch, i).row(row);
    std::transform(in, in + places[i].cols, places[i].row(row),
                   [gain = gains[i]](float value) { return static_cast<float>(gain * value); });
  });
}

}  // namespace unweave::cpu
