#include "kernels/random.hpp"
#include "kernels/reference/backend.hpp"

namespace unweave::reference {

Batch ReferenceBackend::filled(const std::vector<Shape>& shapes, float value) {
  return {shapes, [value](Index elements) {
            const auto values = std::make_shared<std::vector<double>>(elements, value);
            return std::shared_ptr<void>(values, values->data());
          }};
}

Batch ReferenceBackend::random(const std::vector<Shape>& shapes,
                               const std::vector<std::uint64_t>& seeds) {
  Batch batch = zeros(shapes);
  for (Index i = 0; i < batch.size(); ++i) {
    const auto out = at(batch, i);
    for_each_element(out, [&](Index r, Index c) { out(r, c) = random_start(seeds[i], r, c); });
  }
  return batch;
}

Batch ReferenceBackend::upload(const std::vector<Matrix>& matrices) {
  Batch batch = zeros(shapes_of(matrices));
  for (Index i = 0; i < batch.size(); ++i) {
    const auto out = at(batch, i);
    for_each_element(out, [&](Index r, Index c) { out(r, c) = matrices[i](r, c); });
  }
  return batch;
}

std::vector<Matrix> ReferenceBackend::download(const Batch& batch) {
  std::vector<Matrix> matrices;
  for (Index i = 0; i < batch.size(); ++i) {
    const auto in = at(batch, i);
    Matrix& out = matrices.emplace_back(in.rows, in.cols);
    for_each_element(in, [&](Index r, Index c) { out(r, c) = static_cast<float>(in(r, c)); });
  }
  return matrices;
}

void ReferenceBackend::inspect(const std::vector<Batch>& batches,
                               const std::function<void(HostViews)>& read) {
  std::vector<std::vector<Matrix>> all;
  std::vector<View<const float>> views;
  for (const Batch& batch : batches) {
    for (const Matrix& own : all.emplace_back(download(batch)))
      views.push_back({own.row(0), own.rows, own.cols, own.cols});
  }
  read(views);
}

Batch ReferenceBackend::interleave_channels(const Batch& signals, Index channels) {
  Batch result = zeros(interleaved_shapes(signals, channels));
  for (Index i = 0; i < result.size(); ++i) {
    for_each_element(at(result, i), [&](Index, Index n) {
      at(result, i)(0, n) = at(signals, i * channels + n % channels)(0, n / channels);
    });
  }
  return result;
}

Batch ReferenceBackend::copy_in(const std::vector<DeviceView>& items,
                                const std::vector<double>& gains) {
  Batch batch = zeros(shapes_of(items));
  for (Index i = 0; i < batch.size(); ++i) {
    for_each_element(at(batch, i), [&](Index r, Index c) {
      if (items[i].counts(r, c)) at(batch, i)(r, c) = gains[i] * items[i].values(r, c);
    });
  }
  return batch;
}

void ReferenceBackend::copy_out(const Batch& batch, const std::vector<double>& gains,
                                const std::vector<View<float>>& places) {
  for (Index i = 0; i < batch.size(); ++i) {
    for_each_element(at(batch, i), [&](Index r, Index c) {
      places[i](r, c) = static_cast<float>(gains[i] * at(batch, i)(r, c));
    });
  }
}

}  // namespace unweave::reference
