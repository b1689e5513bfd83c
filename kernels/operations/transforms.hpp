// Between signals and their coefficients.
#pragma once

#include "kernels/batch.hpp"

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

/// An orthonormal basis of windowed cosines. The signal is padded with zeros to a multiple of
/// `padding`, and cut into blocks. The window follows `ramp` across each inner boundary.
struct CosineBlocks {
  Index size = 2;           ///< even
  Index padding = 2;        ///< a multiple of `size`
  std::vector<float> ramp;  ///< rising; at most `size` values, half on each side of the boundary

  Index overlap() const { return static_cast<Index>(ramp.size()) / 2; }
  std::vector<Shape> coefficient_shapes(const Batch& signals) const {
    std::vector<Shape> shapes = signals.shapes();
    for (Shape& shape : shapes) shape = {round_up(shape.cols, padding) / size, 2 * size};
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

/// y[j] = Σ_i x[i] · taps[j · down + delay − i · up]: up-sampling, a filter, and down-sampling.
struct Resampling {
  Index up = 1;
  Index down = 1;
  Index delay = 0;
};

class TransformOperations {
 public:
  /// `taps` has one row for each signal.
  virtual Batch resample(const Batch& signals, const Batch& taps, Resampling resampling,
                         const std::vector<Shape>& output_shapes) = 0;

  /// X[t,f] = Σ_i w[i] x[first_sample(t) + i] e^(−2πi·f·i/size), with zeros outside the signal.
  virtual Batch stft(const Batch& signals, const Framing& framing) = 0;
  /// The least-squares inverse: windowed overlap-add, divided by the sum of the squared windows.
  /// Leaves `spectra` undefined, so no item may appear in it twice.
  virtual Batch istft(const Batch& spectra, const Framing& framing,
                      const std::vector<Shape>& signal_shapes) = 0;

  /// c[b,k] = √(2/size) Σ_n w[n] x[b · size + n] cos(π(k + ½)(n + ½)/size), stored as a spectrum
  /// with no imaginary part, so that whatever works on bins works on it.
  virtual Batch local_cosines(const Batch& signals, const CosineBlocks& blocks) = 0;
  virtual Batch inverse_local_cosines(const Batch& coefficients, const CosineBlocks& blocks,
                                      const std::vector<Shape>& signal_shapes) = 0;
  /// Each band of each frame as `size` complex samples in time:
  ///   y[t · bands + b, m] = Σ_j weights_b[j] X[t, first[b] + j] e^(2πi·j·m/size) / size
  /// Bands have at most `size` bins, and both their ends rise from one band to the next.
  virtual Batch split_bands(const Batch& spectra, const BinMap& bands, Index size) = 0;
  /// X[t, first[b] + j] += weights_b[j] Σ_m y[t · bands + b, m] e^(−2πi·j·m/size). The first and
  /// the last bin lose their imaginary parts. Leaves `coefficients` undefined.
  virtual void join_bands(const Batch& coefficients, const BinMap& bands, const Batch& spectra) = 0;

 protected:
  ~TransformOperations() = default;
};

/// The shapes that `split_bands` returns.
inline std::vector<Shape> band_shapes(const Batch& spectra, const BinMap& bands, Index size) {
  std::vector<Shape> shapes = spectra.shapes();
  for (Shape& shape : shapes) shape = {shape.rows * bands.outputs(), 2 * size};
  return shapes;
}

}  // namespace unweave
