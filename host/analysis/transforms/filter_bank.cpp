#include "host/analysis/transforms/filter_bank.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "host/core/arithmetic.hpp"

namespace unweave {
namespace {

using std::numbers::pi;

constexpr Index kTaps = 128;
/// In units of the Nyquist frequency. At the nominal 0.125, neighbours cross at −6 dB instead of
/// −3 dB, and the bank reconstructs to only 18 dB.
constexpr double kCutoff = 0.1313;

double from_centre(Index tap) {
  return static_cast<double>(tap) - (kTaps - 1) / 2.0;
}

/// h_k[n] = gain · 2 p[n] cos((k + ½)(n − centre) π/4 + (−1)^k π/4), with p a Hamming-windowed
/// sinc.
std::vector<Matrix> analysis_filters(double gain) {
  std::vector<double> prototype(kTaps);
  for (Index n = 0; n < kTaps; ++n) {
    const double hamming = 0.54 + 0.46 * std::cos(2 * pi * from_centre(n) / (kTaps - 1));
    prototype[n] = hamming * std::sin(pi * kCutoff * from_centre(n)) / from_centre(n);
  }
  const double scale = 2 * gain / std::accumulate(prototype.begin(), prototype.end(), 0.0);
  std::vector<Matrix> filters(kSubbands, Matrix(1, kTaps));
  for (int k = 0; k < kSubbands; ++k) {
    for (Index n = 0; n < kTaps; ++n) {
      const double phase =
          (k + 0.5) * from_centre(n) * pi / kSubbands + (k % 2 == 0 ? pi : -pi) / 4;
      filters[k](0, n) = static_cast<float>(scale * prototype[n] * std::cos(phase));
    }
  }
  return filters;
}

}  // namespace

float windowed_sinc(double x, Index zeros) {
  const double hann = std::pow(std::cos(pi / 2 * x / static_cast<double>(zeros)), 2);
  return static_cast<float>(x == 0 ? 1 : hann * std::sin(pi * x) / (pi * x));
}

Batch split_into_subbands(Backend& backend, const Batch& signals, Index channels) {
  std::vector<Index> inputs;
  std::vector<Index> filters;
  std::vector<Shape> shapes;
  for (Index i = 0; i < signals.size() * kSubbands; ++i) {
    inputs.push_back(i / (kSubbands * channels) * channels + i % channels);
    filters.push_back(i / channels % kSubbands);
    shapes.push_back({1, ceil_div(signals.shape(inputs.back()).cols + kTaps - 1, kSubbands)});
  }
  return backend.resample(signals.select(inputs),
                          backend.upload(analysis_filters(1)).select(filters), {.down = kSubbands},
                          shapes);
}

Batch join_subbands(Backend& backend, const Batch& subbands, Index channels,
                    const std::vector<Shape>& shapes) {
  std::vector<Matrix> reversed = analysis_filters(kSubbands);
  for (Matrix& filter : reversed) std::reverse(filter.values.begin(), filter.values.end());
  const Batch filters = backend.upload(reversed);
  Batch signals = backend.zeros(shapes);
  for (Index band = 0; band < kSubbands; ++band) {
    std::vector<Index> inputs(signals.size());
    for (Index i = 0; i < signals.size(); ++i)
      inputs[i] = (i / channels * kSubbands + band) * channels + i % channels;
    add_to(backend, signals,
           backend.resample(subbands.select(inputs), filters.select({band}).repeat(signals.size()),
                            {.up = kSubbands, .delay = kTaps - 1}, shapes));
  }
  return signals;
}

}  // namespace unweave
