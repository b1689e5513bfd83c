// The operations that every algorithm is written against. Each exists three times: in reference/,
// cpu/ and cuda/.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <string>
#include <vector>

#include "kernels/batch.hpp"
#include "kernels/model.hpp"
#include "kernels/stereo.hpp"
#include "kernels/workers.hpp"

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

/// How far from a bin `cue_maps` looks.
struct CueReach {
  Index frames = 1;
  Index bins = 1;
};
constexpr Index kCueMaps = 3;

/// A statistic of the 2 · reach + 1 values around each one, with the edges replicated.
struct Filter {
  enum class Statistic { mean, minimum, maximum, median };
  enum class Along { frames, bins };

  Statistic statistic = Statistic::mean;
  Index reach = 1;
  Along along = Along::frames;
};

/// y[j] = Σ_i x[i] · taps[j · down + delay − i · up]: up-sampling, a filter, and down-sampling.
struct Resampling {
  Index up = 1;
  Index down = 1;
  Index delay = 0;
};

/// `points` equally spaced values from `low` on, which wrap around after `period`.
struct Circle {
  float low = 0;
  float period = 1;
  Index points = 1;
};

/// The exponent that turns a band's energy into its loudness.
constexpr double kLoudnessExponent = 0.23;
/// The threshold of hearing, relative to the mean energy of a band.
constexpr double kHearingThreshold = 1e-3;

struct WienerRule {
  float sustained_gain = 1;
  float memory = 0;
  float least_mask = 0;
};

struct MaskRule {
  bool binary = false;
  float exponent = 1;
};

/// The most components · lags · shifts that a GPU's fused KL update holds; 64 would spill
/// registers.
constexpr int kMostFusedTerms = 48;

/// The most that a processor was seen to do in a second. 0 stands for not measured.
struct Roofline {
  double flops = 0;
  double bytes = 0;  ///< read from its main memory, plus those written
};

/// Every operation takes a whole batch of non-empty matrices. An item's result does not depend on
/// the others, but for the rounding within cuFFT and cuBLAS. A signal is 1 × samples. A spectrum is
/// frames × (2 · bins), real and imaginary parts interleaved. Work may still be running when a call
/// returns; results that reach the host wait for it. One thread uses a back end at a time.
class Backend {
 public:
  Backend() = default;
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;
  virtual ~Backend() = default;

  /// Long loops call this between operations, and the host's back ends also within them.
  Interruption checkpoint;

  /// The processor that does the work, in words.
  virtual std::string device() const = 0;

  // Measuring

  /// How long `work` keeps the processor, by the processor's own clock.
  virtual double seconds_of(const std::function<void()>& work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }
  /// The least of three, after a warm-up.
  double best_seconds_of(const std::function<void()>& work) {
    seconds_of(work);
    return std::min({seconds_of(work), seconds_of(work), seconds_of(work)});
  }
  virtual Roofline measure_roofline() { return {}; }
  /// Without fusing, a GPU takes every update through cuBLAS.
  virtual void allow_fusing(bool /*allow*/) {}

  // Memory

  virtual Batch zeros(const std::vector<Shape>& shapes) = 0;
  /// Item i holds random_start(seeds[i], row, col).
  virtual Batch random(const std::vector<Shape>& shapes,
                       const std::vector<std::uint64_t>& seeds) = 0;
  virtual Batch upload(const std::vector<Matrix>& matrices) = 0;
  virtual std::vector<Matrix> download(const Batch& batch) = 0;
  /// Returns once all earlier work is done.
  virtual void wait() {}
  /// Whether host memory that was freed may be kept for reuse, as it is at first. That is faster,
  /// and takes up to three times what the arrays need.
  virtual void keep_freed_memory(bool /*keep*/) {}

  // Arithmetic

  /// out = max(least, base + gains[item] · addend). `out` may be either input.
  virtual void add_scaled(const Batch& base, const Batch& addend, const std::vector<float>& gains,
                          float least, const Batch& out) = 0;
  /// Element by element.
  virtual Batch product(const Batch& left, const Batch& right) = 0;
  /// ln(x + kModelFloor)
  virtual Batch logarithm(const Batch& batch) = 0;
  virtual std::vector<double> sums(const Batch& batch) = 0;
  /// The matrix product left · right, or left · rightᵀ.
  virtual Batch multiply(const Batch& left, const Batch& right, bool transpose_right) = 0;
  /// Gram-Schmidt in place. A row that keeps less than kLeastNewPart of its length becomes zero.
  virtual void orthonormalize_rows(const Batch& batch) = 0;
  static constexpr float kLeastNewPart = 1e-4F;

  // Transforms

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
  /// Turns band energies E, frames × bands, into weights G in place. With U = ear[band] · E and
  /// ε = kHearingThreshold · mean(U) + kTiny, G · E is the loudness (U + ε)^0.23 − ε^0.23, scaled
  /// so that it adds up to `total_per_frame` for each frame on average.
  virtual void loudness_weights(const Batch& energies, const std::vector<float>& ear,
                                float total_per_frame) = 0;

  // Statistics of non-negative spectrograms

  virtual Batch filter(const Batch& spectrograms, Filter filter) = 0;
  /// 1 × bins: in each bin, the value of rank ⌊part · (frames − 1)⌋ over the frames.
  virtual Batch quantiles(const Batch& spectrograms, double part) = 0;
  /// The decision-directed Wiener mask of a power P over the background
  /// N[t,f] = max(steady[0,f], sustained_gain · sustained[t,f]) + kModelFloor. With γ = P / N,
  ///   ξ = memory · s[t−1] + (1 − memory) · max(γ − 1, 0),   s[t] = γ · (ξ / (1 + ξ))²
  /// runs forwards and backwards in time. The mask is max(s̄ / (1 + s̄), least_mask) of their mean.
  virtual Batch wiener_masks(const Batch& powers, const Batch& steady, const Batch& sustained,
                             WienerRule rule) = 0;
  /// Rows × points. Each weight is split between the two points on either side of its value.
  virtual Batch histograms(const Batch& values, const Batch& weights, Circle circle) = 0;

  // Stereo. A clip is two items, left and right, and has the same number of directions as the
  // others. x is the pair of one bin, and C is Re(x xᴴ).

  /// kBearings items for each clip. With g = hypot(C₀₀ − C₁₁, 2 C₀₁):
  ///   power   C₀₀ + C₁₁
  ///   angle   ½ atan2(2 C₀₁, C₀₀ − C₁₁), in degrees from kLowestAngle on
  ///   spread  (power − g) / (power + g + kTiny), which is 0 for a single direction
  virtual Batch bearings(const Batch& spectra, Evidence evidence) = 0;
  /// From bearings whose powers have mean 1, the weight of each bin's vote on the directions:
  /// power^¼ (kSharpSpread / (spread + kSharpSpread))². Powers below kLeastVotingPower count as 0.
  /// In place, each power becomes its root, and each spread 10 log₁₀(spread + kLeastSpread).
  virtual Batch direction_votes(const Batch& bearings) = 0;
  /// 1 where an angle lies in its item's sector, and 0 elsewhere.
  virtual Batch sector_masks(const Batch& angles, const std::vector<Sector>& sectors) = 0;
  /// FastICA at every frequency, with real and imaginary parts as samples; docs/stereo.md has the
  /// update. 4 × bins: the angles of the mixing matrix's two columns, and then their lengths.
  virtual Batch independent_directions(const Batch& spectra, Index iterations) = 0;
  /// One spectrum for each direction. With n_j the normal of direction j, d_jk = sin(θ_j − θ_k),
  /// and C from the neighbourhood, q_j = n_jᵀ C n_j / (tr C + kTiny) + kLeastMisfit. A pair has
  /// the weight w_jk ∝ (d_jk² / (q_j q_k))⁴, and s_j = Σ_k w_jk n_kᵀx / d_jk.
  virtual Batch soft_pairs(const Batch& spectra, const std::vector<Direction>& directions) = 0;
  /// For each direction, the image v_j R_j (Σ_k v_k R_k)⁻¹ x, where
  /// R_j = (1 − δ) a_j a_jᵀ + δ/2 · I, and v_j is its part of Σ (magnitude² + floor), plus
  /// kLeastVariance; or the source in it.
  virtual Batch wiener_images(const Batch& spectra, const Batch& magnitudes,
                              const std::vector<Direction>& directions,
                              const std::vector<Room>& rooms, Filtered filtered) = 0;

  // Factorisation

  /// Multiplicative updates in place, of H and then of W in each iteration. With the gradient by a
  /// factor X split into two non-negative parts,
  ///   X ← max(kFactorFloor, X · (negative / (positive + kTiny))^γ)
  /// γ is ½ for Itakura-Saito and 1 otherwise, which keeps the divergence from rising. To
  /// extrapolate, that factor r becomes r · clamp(r, 1 / kLongestStep, kLongestStep)^¾, which
  /// promises nothing about the divergence, but takes about half as many iterations.
  virtual void update_factors(const Target& target, const Model& model, Index iterations) = 0;
  /// The gradient of the divergence and the penalty by one factor: positive − negative.
  virtual Batch gradient(const Target& target, const Model& model, Factor factor) = 0;
  virtual std::vector<double> penalties(const Prior& prior, const Model& model) = 0;
  /// Λ, with component k scaled by gains[0,k]. `gains` is empty for the whole model.
  virtual Batch reconstruct(const Model& model, const Batch& gains) = 0;
  /// The cost of each item of `estimates`, summed over its bins.
  virtual std::vector<double> divergence(const Target& target, const Batch& estimates) = 0;
  /// How much of a quantity X belongs to each component: Σ_{t,f} X Λ_k / (Λ + kModelFloor).
  /// Each result is 1 × components.
  virtual Batch attribute(const Batch& quantities, const Model& model) = 0;

  // Masks. Each run of `sources` items belongs to one clip.

  /// totals_n += parts_n / (whole + kModelFloor), where the whole is the clip's item of `wholes`,
  /// or Σ_j parts_j if there are none.
  virtual void add_shares(const Batch& parts, Index sources, const Batch& wholes,
                          const Batch& totals) = 0;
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

/// The shapes that `multiply` returns.
inline std::vector<Shape> product_shapes(const Batch& left, const Batch& right,
                                         bool transpose_right) {
  std::vector<Shape> shapes = left.shapes();
  for (Index i = 0; i < left.size(); ++i)
    shapes[i].cols = transpose_right ? right.shape(i).rows : right.shape(i).cols;
  return shapes;
}

/// The shapes that `split_bands` returns.
inline std::vector<Shape> band_shapes(const Batch& spectra, const BinMap& bands, Index size) {
  std::vector<Shape> shapes = spectra.shapes();
  for (Shape& shape : shapes) shape = {shape.rows * bands.outputs(), 2 * size};
  return shapes;
}

/// The shapes of `count` real matrices for each stereo clip, with one value for each bin.
inline std::vector<Shape> per_bin_shapes(const Batch& spectra, Index count) {
  return magnitude_shapes(spectra.every(2).repeat(count), 1);
}

/// The shapes that `independent_directions` returns.
inline std::vector<Shape> ica_shapes(const Batch& spectra) {
  std::vector<Shape> shapes = per_bin_shapes(spectra, 1);
  for (Shape& shape : shapes) shape.rows = 4;
  return shapes;
}

/// The rank that `quantiles` takes among `count` values.
constexpr Index quantile_rank(double part, Index count) {
  return static_cast<Index>(part * static_cast<double>(count - 1));
}

}  // namespace unweave
