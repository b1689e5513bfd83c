#include "host/methods/rooms/steering.hpp"

#include <cmath>
#include <numbers>

#include "host/core/arithmetic.hpp"

namespace unweave {

// With u the phases against the first microphone, a talker's share is
//   (1 + the mean over the microphones of Re(u e^(2πi·f·delay)))^kSharpness
Batch steered_masks(Backend& backend, const Batch& spectra, double bin_hz,
                    const std::vector<std::vector<Arrival>>& arrivals, Index classes) {
  constexpr float kSharpness = 10;
  constexpr float kFitOfRest = 0.35F;
  const Index clips = std::ssize(arrivals);
  const Index pairs = spectra.size() / clips - 1;
  const Index bins = spectra.shape(0).cols / 2;
  const Batch ones = backend.filled(std::vector<Shape>(1, {1, bins}), 1);
  const Batch shares =
      backend.filled(magnitude_shapes(spectra.every(pairs + 1).repeat(classes), 1), 1);
  const Batch phases = backend.relative_phases(
      spectra, pairs + 1, ones.repeat(clips).broadcast_to(shares.every(classes)), bins);
  BinMap add_parts;
  for (Index f = 0; f < bins; ++f) add_parts.add_output(2 * f, {1, 1});
  for (Index k = 0; k < classes; ++k) {
    const Batch own = shares.every(classes, k);
    if (k >= std::ssize(arrivals.front())) {
      add_to(backend, own, own, kFitOfRest);
      continue;
    }
    const Batch fits = backend.zeros(phases.every(pairs).shapes());
    for (Index m = 0; m < pairs; ++m) {
      std::vector<Matrix> steering(clips, Matrix(1, 2 * bins));
      for (Index i = 0; i < clips * bins; ++i) {
        const Arrival& arrival = arrivals[i / bins][k];
        const double angle =
            -2 * std::numbers::pi * bin_hz * static_cast<double>(i % bins) * arrival.delays[m];
        steering[i / bins](0, 2 * (i % bins)) =
            static_cast<float>(arrival.polarities[m] * std::cos(angle));
        steering[i / bins](0, 2 * (i % bins) + 1) =
            static_cast<float>(arrival.polarities[m] * std::sin(angle));
      }
      add_to(backend, fits,
             backend.hadamard(phases.every(pairs, m), backend.upload(steering).broadcast_to(fits)));
    }
    add_to(backend, own, backend.map_bins(fits, add_parts),
           std::vector(clips, 1 / static_cast<float>(pairs)), 0);
  }
  backend.make_masks(shares, classes, {false, kSharpness});
  return backend.by_bin(shares, classes);
}

}  // namespace unweave
