#include "host/methods/rooms/level_changes.hpp"

#include <cmath>
#include <numbers>
#include <numeric>

#include "host/analysis/transforms/framing.hpp"

namespace unweave {
namespace {

constexpr double kWindowSeconds = 0.032;

/// Bands of 375 Hz, from 250 Hz up to 4 kHz.
BinMap speech_bands(Index bins) {
  constexpr Index kFirstBin = 8;
  constexpr Index kWidth = 12;
  constexpr Index kEndBin = 128;
  BinMap bands;
  for (Index first = kFirstBin; first + kWidth <= std::min(bins, kEndBin); first += kWidth)
    bands.add_output(first, std::vector<float>(kWidth, 1));
  if (bands.outputs() == 0) bands.add_output(0, std::vector<float>(bins, 1));
  return bands;
}

double product(const std::vector<float>& a, const std::vector<float>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

}  // namespace

std::vector<LevelChanges> LevelChanges::of(Backend& backend, const Batch& signals, Index channels,
                                           int sample_rate) {
  // The ends of digital silence would outweigh all else.
  constexpr float kMostChange = 3;
  const Index size = fast_size_near(kWindowSeconds * sample_rate);
  const Framing framing = hann_framing(size, size);
  const Batch magnitudes = backend.magnitudes(backend.stft(signals, framing), 1);
  const std::vector<Matrix> levels = backend.download(backend.logarithm(
      backend.map_bins(backend.hadamard(magnitudes, magnitudes), speech_bands(framing.bins()))));
  std::vector<LevelChanges> clips(signals.size() / channels);
  for (Index i = 0; i < signals.size(); ++i) {
    const Matrix& own = levels[i];
    LevelChanges& clip = clips[i / channels];
    std::vector<float>& changes = clip.changes_.emplace_back();
    // The first frame and the last two reach beyond the clip.
    for (Index n = 2 * own.cols; n < (own.rows - 2) * own.cols; ++n)
      changes.push_back(
          std::clamp(own.values[n] - own.values[n - own.cols], -kMostChange, kMostChange));
    clip.levels_.push_back(own);
    clip.squares_.push_back(product(changes, changes));
  }
  return clips;
}

bool LevelChanges::are_related(Index a, Index b) const {
  constexpr double kLeastCorrelation = 0.12;
  return product(changes_[a], changes_[b]) >=
         kLeastCorrelation * std::sqrt(squares_[a] * squares_[b]);
}

bool LevelChanges::is_steady(Index channel) const {
  // Gaussian noise has about 0.33, and a voice over it twice that or more.
  constexpr double kMostMeanSquare = 0.45;
  return squares_[channel] < kMostMeanSquare * static_cast<double>(changes_[channel].size());
}

double LevelChanges::swing_db(const std::vector<Index>& channels) const {
  const auto count = static_cast<double>(channels.size());
  std::vector<double> sums(channels.size());
  double squares = 0;
  double whole = 0;
  for (std::size_t n = 0; n < levels_.front().values.size() && count > 1; ++n) {
    double mean = 0;
    for (const Index c : channels) mean += levels_[c].values[n] / count;
    const double weight = std::exp(mean / 2);
    for (std::size_t i = 0; i < channels.size(); ++i) {
      const double lead = levels_[channels[i]].values[n] - mean;
      sums[i] += weight * lead;
      squares += weight * lead * lead;
    }
    whole += weight;
  }
  if (whole == 0) return 0;
  // What a channel leads by throughout is only its gain.
  for (const double sum : sums) squares -= sum * sum / whole;
  return 10 / std::numbers::ln10 * std::sqrt(std::max(squares, 0.0) / whole / (count - 1));
}

}  // namespace unweave
