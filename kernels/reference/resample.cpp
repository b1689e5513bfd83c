#include "kernels/reference/backend.hpp"

namespace unweave::reference {

Batch ReferenceBackend::resample(const Batch& signals, const Batch& taps, Resampling resampling,
                                 const std::vector<Shape>& output_shapes) {
  Batch result = zeros(output_shapes);
  for (Index item = 0; item < result.size(); ++item) {
    const auto x = at(signals, item);
    const auto h = at(taps, item);
    const auto y = at(result, item);
    std::vector<double> filtered(x.cols * resampling.up + h.cols);
    for (Index i = 0; i < x.cols; ++i) {
      for (Index tap = 0; tap < h.cols; ++tap)
        filtered[i * resampling.up + tap] += x(0, i) * h(0, tap);
    }
    for (Index j = 0; j < y.cols; ++j) {
      const Index position = j * resampling.down + resampling.delay;
      if (position < std::ssize(filtered)) y(0, j) = filtered[position];
    }
  }
  return result;
}

}  // namespace unweave::reference
