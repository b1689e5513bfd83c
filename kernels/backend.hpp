// The operations that every algorithm is written against. Each exists three times: in reference/,
// cpu/ and cuda/.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "kernels/batch.hpp"
#include "kernels/model.hpp"

namespace unweave {

/// How a signal is cut into frames. Frame t is centred on sample t · hop, and the last frame is
/// the first whose centre reaches the last sample.
struct Framing {
  std::vector<float> window;
  Index hop = 1;

  Index size() const { return static_cast<Index>(window.size()); }
  Index bins() const { return size() / 2 + 1; }
  Index frames(Index length) const { return ceil_div(length - 1, hop) + 1; }
  Index first_sample(Index frame) const { return frame * hop - size() / 2; }
  /// The shapes of the spectra of `signals`.
  std::vector<Shape> spectra_shapes(const Batch& signals) const {
    std::vector<Shape> shapes = signals.shapes();
    for (Shape& shape : shapes) shape = {frames(shape.cols), 2 * bins()};
    return shapes;
  }
};

/// A banded matrix: output b is a weighted sum of consecutive inputs, from first[b] on. Its
/// weights are weights[starts[b]] up to weights[starts[b + 1]].
struct BinMap {
  std::vector<int> first;
  std::vector<int> starts = {0};
  std::vector<float> weights;

  Index outputs() const { return static_cast<Index>(first.size()); }
  void add_output(Index first_input, const std::vector<float>& input_weights) {
    first.push_back(static_cast<int>(first_input));
    weights.insert(weights.end(), input_weights.begin(), input_weights.end());
    starts.push_back(static_cast<int>(weights.size()));
  }
};

/// How far from a bin `cue_maps` looks.
struct CueReach {
  Index frames = 1;
  Index bins = 1;
};
constexpr Index kCueMaps = 3;

struct MaskRule {
  bool binary = false;
  float exponent = 1;
};

/// Every operation takes a whole batch of non-empty matrices, and an item's result never depends
/// on the others. A signal is 1 × samples. A spectrum is frames × (2 · bins), real and imaginary
/// parts interleaved. Work may still be running when a call returns; results that reach the host
/// wait for it. One thread uses a back end at a time.
class Backend {
 public:
  Backend() = default;
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;
  virtual ~Backend() = default;

  /// The processor that does the work, in words.
  virtual std::string device() const = 0;

  // Memory

  virtual Batch zeros(const std::vector<Shape>& shapes) = 0;
  /// Item i holds random_start(seeds[i], row, col).
  virtual Batch random(const std::vector<Shape>& shapes,
                       const std::vector<std::uint64_t>& seeds) = 0;
  virtual Batch upload(const std::vector<Matrix>& matrices) = 0;
  virtual std::vector<Matrix> download(const Batch& batch) = 0;
  /// Returns once all earlier work is done.
  virtual void wait() {}

  // Transforms

  /// X[t,f] = Σ_i w[i] x[first_sample(t) + i] e^(−2πi·f·i/size), with zeros outside the signal.
  virtual Batch stft(const Batch& signals, const Framing& framing) = 0;
  /// The least-squares inverse: windowed overlap-add, divided by the sum of the squared windows.
  /// Leaves `spectra` undefined, so no item may appear in it twice.
  virtual Batch istft(const Batch& spectra, const Framing& framing,
                      const std::vector<Shape>& signal_shapes) = 0;

  // Spectrograms

  /// √(Σ_c |X_c|²) over each run of `channels` items. Unlike a downmix, it cannot cancel.
  virtual Batch magnitudes(const Batch& spectra, Index channels) = 0;
  /// Applies `map` to every row.
  virtual Batch map_bins(const Batch& spectrograms, const BinMap& map) = 0;
  /// Divides each item by its mean, in place. An item of zeros stays so.
  virtual void normalize_mean(const Batch& spectrograms) = 0;
  /// kCueMaps items for each V, with its edges replicated:
  ///   energy  V²
  ///   steady  V · min(V, V[t − reach, f], V[t + reach, f])
  ///   noisy   V · min(V, (V[t, f − reach] + V[t, f + reach]) / 2)
  virtual Batch cue_maps(const Batch& spectrograms, CueReach reach) = 0;

  // Factorisation

  /// Multiplicative updates in place, of H and then of W in each iteration:
  ///   X ← max(kFactorFloor, X · (Σ P ∂Λ/∂X / (Σ Q ∂Λ/∂X + kTiny))^γ)
  /// γ is ½ for Itakura-Saito and 1 otherwise, which keeps the cost from rising.
  virtual void update_factors(const Target& target, const Model& model, Index iterations) = 0;
  /// Λ, with component k scaled by gains[0,k]. `gains` is empty for the whole model.
  virtual Batch reconstruct(const Model& model, const Batch& gains) = 0;
  /// The cost of each item of `estimates`, summed over its bins.
  virtual std::vector<double> divergence(const Target& target, const Batch& estimates) = 0;
  /// How much of a quantity X belongs to each component: Σ_{t,f} X Λ_k / (Λ + kModelFloor).
  /// Each result is 1 × components.
  virtual Batch attribute(const Batch& quantities, const Model& model) = 0;

  // Masks. Each run of `sources` items belongs to one clip.

  /// totals_n += parts_n / (Σ_j parts_j + kModelFloor)
  virtual void add_shares(const Batch& parts, Index sources, const Batch& totals) = 0;
  /// In place: s_n^exponent / Σ_j s_j^exponent, or 1 for the first largest s_n if binary. Soft
  /// masks are equal where all shares are zero, so masks always add up to 1.
  virtual void make_masks(const Batch& shares, Index sources, MaskRule rule) = 0;
  /// Item i is spectra[i] times masks[i], bin by bin.
  virtual Batch apply_masks(const Batch& spectra, const Batch& masks) = 0;
};

/// The shapes that `magnitudes` returns.
inline std::vector<Shape> magnitude_shapes(const Batch& spectra, Index channels) {
  std::vector<Shape> shapes = spectra.every(channels).shapes();
  for (Shape& shape : shapes) shape.cols /= 2;
  return shapes;
}

}  // namespace unweave
