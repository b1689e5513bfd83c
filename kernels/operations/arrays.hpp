// Microphone arrays. docs/rooms.md has the methods that are built from these operations.
//
// A bin is a small problem of its own, so arrays are stored "by bin": one item for each clip, with
// a group of rows for each bin, and a column for each frame. A group of n complex values has their
// n real parts, and then their n imaginary parts. A bin's small complex matrix is one row, with the
// parts interleaved. A Hermitian one is stored as Re + Im, from which both parts follow.
#pragma once

#include "kernels/batch.hpp"

namespace unweave {

/// No eigenvalue counts as less than this part of the largest. Rounding makes up smaller ones.
constexpr float kLeastEigenvalue = 1e-6F;
/// Added to a power that may be exactly 0.
constexpr float kSilentPower = 1e-12F;
// Added to the diagonal of a covariance, relative to its mean, so that none is singular.
constexpr float kClassLoading = 1e-5F;
constexpr float kDemixingLoading = 1e-5F;
constexpr float kBeamLoading = 1e-4F;
constexpr float kLeastPrior = 1e-4F;
/// Added to a modelled variance. Whitened powers have mean 1.
constexpr float kVarianceFloor = 1e-7F;
/// `match_classes` looks at every subset of the classes.
constexpr Index kMostMatchedClasses = 11;

/// The D strongest principal components z of each bin's M channels x, each with a mean power of 1.
struct Whitened {
  Batch components;  ///< z, by bin
  Batch colouring;   ///< bins × (M × D): x ≈ colouring · z
  Batch whitening;   ///< bins × (D × M): z = whitening · x
  Index channels = 0;
  Index dimensions = 0;

  Index size() const { return components.size(); }
  Index bins(Index clip) const { return colouring.shape(clip).rows; }
  Index frames(Index clip) const { return components.shape(clip).cols; }
  /// Of so many real values for each bin and frame, by bin.
  std::vector<Shape> by_bin_shapes(Index group) const {
    std::vector<Shape> shapes(size());
    for (Index clip = 0; clip < size(); ++clip) shapes[clip] = {bins(clip) * group, frames(clip)};
    return shapes;
  }
};

/// A mixture of complex angular central Gaussians in the first d components of each bin.
struct Clusters {
  Batch masks;       ///< γ, by bin
  Batch precisions;  ///< (bins · classes) × (d × d): each B⁻¹, with a determinant of 1
  Index classes = 0;
  Index dimensions = 0;  ///< d
  /// a: classes × frames, or none for 1. Some class must be above 0 in every frame.
  Batch activity = {};
};

/// One group of rows for each band of `width` bins.
struct Banded {
  Batch rows = {};
  Index width = 1;
};

/// y = Q z has independent parts with the variances Y_m = Σ_k g_km λ_k + kVarianceFloor.
struct DiagonalModel {
  Batch demixing;  ///< Q: bins × (D × D)
  Batch mixing;    ///< Q⁻¹
  Batch loadings;  ///< g: classes × D
  Batch powers;    ///< |y|², by bin
  /// λ by bin, or none if λ_k[f,t] = Σ_c W[f, k·C + c] H[k·C + c, t].
  Batch variances = {};
  Batch templates = {};    ///< W: bins × (classes · C)
  Batch activations = {};  ///< H: (classes · C) × frames

  Index size() const { return loadings.size(); }
  Index classes() const { return loadings.shape(0).rows; }
  Index dimensions() const { return loadings.shape(0).cols; }
};

/// What is added to every class's variance: parts of the classes' mean in that frame, and of 1.
struct VarianceFloors {
  float of_frame = 0;
  float of_bin = 0;
};

/// x̃[t] stacks z[t − delay], z[t − delay − 1], and so on, with zeros before the first frame.
struct Prediction {
  Index taps = 10;
  Index delay = 3;
  Index iterations = 3;
  /// No frame weighs as if it had less than this part of the bin's mean power. Else a few frames of
  /// digital silence would outweigh all the others.
  float least_power = 5e-3F;
  float loading = 1e-5F;  ///< as kClassLoading
  bool colours = true;    ///< if not, the result is d itself

  constexpr Index outputs(Index channels, Index dimensions) const {
    return colours ? channels : dimensions;
  }
};

/// Frames in which a source gets a filter of its own. Those of one source do not overlap.
struct Beam {
  Index source = 0;  ///< which is also its class
  IndexRange frames;
  Index channel = 0;  ///< the first of those that it is heard at

  static constexpr Index kColumns = 4;
  template <class T>
  static constexpr Beam in_row(const T* row) {
    const auto at = [row](int i) { return static_cast<Index>(row[i]); };
    return {at(0), {at(1), at(2)}, at(3)};
  }
};

inline Matrix table_of(const std::vector<Beam>& beams) {
  Matrix table(std::ssize(beams), Beam::kColumns);
  float* next = table.values.data();
  for (const Beam& beam : beams) {
    for (const Index value : {beam.source, beam.frames.first, beam.frames.count, beam.channel})
      *next++ = static_cast<float>(value);
  }
  return table;
}

struct Beams {
  Batch table;      ///< a Beam in each row
  Batch floors;     ///< sources × frames
  Index width = 1;  ///< the channels that each is heard at
  float borrowed_frames = 0;

  Index sources() const { return floors.shape(0).rows; }
};

/// A row for each step of some frames.
struct Signatures {
  Batch values;    ///< a Hermitian D × D matrix for each bin
  Batch evidence;  ///< the weight that each bin's has
};

class ArrayOperations {
 public:
  /// One item from each `group` items: out[col · group + n, row] = in_n[row, col].
  virtual Batch by_bin(const Batch& batch, Index group) = 0;
  /// The inverse of `by_bin`.
  virtual Batch by_frame(const Batch& batch, Index group) = 0;
  /// From spectra by bin. Each component has an arbitrary phase.
  virtual Whitened whiten(const Batch& spectra, Index channels, Index dimensions) = 0;

  /// Iterations of
  ///   q_k = zᴴ B_k⁻¹ z + kSilentPower,   γ_k ∝ a_k (π_k + kLeastPrior) / q_k^d,
  ///   B_k ∝ Σ_t γ_k/q_k zzᴴ
  /// with kClassLoading. π is the band's row of `priors`, or else the mean of γ over the frames.
  /// With `from_masks`, a B from the given γ and q = zᴴz + kSilentPower comes first.
  virtual void cluster(const Whitened& array, const Clusters& clusters, const Banded& priors,
                       Index iterations, bool from_masks) = 0;
  /// Each row less its mean, over √(the sum of its squares + kSilentPower).
  virtual Batch standardize_rows(const Batch& batch) = 0;
  /// bins × classes: the order o of a bin's rows with the largest Σ_k ⟨row o_k, reference k⟩.
  virtual Batch match_classes(const Batch& batch, Index classes, const Banded& references) = 0;
  /// Row k of each band is the sum of its bins' rows o_k, over `width`. No orders stand for o_k =
  /// k.
  virtual Batch pool_classes(const Batch& batch, Index classes, const Batch& orders,
                             Index width) = 0;

  /// In place, by bin: the squares over their mean in the bin (plus kTiny), plus the floors.
  virtual void variances_from(const Batch& magnitudes, Index classes, VarianceFloors floors) = 0;
  /// Iterative projection: with V_m the mean of zzᴴ/Y_m and kDemixingLoading, each row m of Q in
  /// turn becomes wᴴ, where w ∝ (Q V_m)⁻¹ e_m and wᴴ V_m w = 1. Sets the powers A. Then, if asked,
  ///   g_km ← max(kFactorFloor, g_km √(Σ_{f,t} λ_k A_m/Y_m² / Σ_{f,t} λ_k/Y_m))
  virtual void update_demixing(const Whitened& array, const DiagonalModel& model,
                               bool with_loadings) = 0;
  /// The Itakura-Saito updates of W and then of H, whose two parts are Σ_m g_km A_m/Y_m² and
  /// Σ_m g_km/Y_m.
  virtual void update_variances(const DiagonalModel& model) = 0;

  // Images are spectra by bin, whose group has those channels of each class in turn.

  /// colouring · Q⁻¹ (g_k λ_k / Y ⊙ y)
  virtual Batch demixed_images(const Whitened& array, const DiagonalModel& model,
                               IndexRange channels) = 0;
  /// colouring · v_k R_k (Σ_j v_j R_j)⁻¹ z. R_k is Σ_t γ_k zzᴴ with a mean diagonal of 1, and
  /// kClassLoading. v_k is γ_k zᴴ R_k⁻¹ z / D, plus the floors.
  virtual Batch filtered_images(const Whitened& array, const Batch& masks, Index classes,
                                VarianceFloors floors, IndexRange channels) = 0;
  /// MVDR after Souden: max(γ, floor) · colouring · ΦΨ⁻¹ z / tr(ΦΨ⁻¹) in each beam, and 0 outside
  /// them. Φ = Σ_t γ zzᴴ and Ψ = Σ_t (1 − γ) zzᴴ, with kBeamLoading, run over the beam's frames,
  /// plus `borrowed_frames` times their mean over the clip. The masks add up to 1.
  virtual Batch beamform(const Whitened& array, const Batch& masks, const Beams& beams) = 0;

  /// WPE, which gives all channels by bin: colouring · d, from d = z and iterations of
  ///   λ = max(|colouring · d|², least_power · its mean at first + kSilentPower)
  ///   G = (Σ_t x̃x̃ᴴ/λ)⁻¹ Σ_t x̃zᴴ/λ with the loading,   d = z − Gᴴx̃
  /// A bin whose loading is lost in rounding gets more of it.
  virtual Batch dereverberate(const Whitened& array, Prediction prediction) = 0;

  /// From ordinary spectra, one for each channel but the first of each clip, cut or padded to so
  /// many bins: weight · x_m x_0* / (|x_m x_0*| + kSilentPower). A clip's weights are frames ×
  /// bins.
  virtual Batch relative_phases(const Batch& spectra, Index channels, const Batch& weights,
                                Index bins) = 0;
  /// A row for each period of a signal: the place of its first sample that is largest in size, and
  /// that sample. A parabola through it and its neighbours, around the period, refines the place.
  virtual Batch peaks_of_periods(const Batch& signals, Index period) = 0;
  /// From spectra and weights w by bin, and the array's `whitening` alone, which gives z. Over each
  /// `length` frames, the values are Σ w (zzᴴ / (zᴴz + kSilentPower) − I/D), and the evidence Σ w.
  virtual Signatures signatures(const Batch& spectra, const Whitened& array, const Batch& weights,
                                Index length) = 0;

 protected:
  ~ArrayOperations() = default;
};

inline std::vector<Shape> by_bin_shapes(const Batch& batch, Index group) {
  std::vector<Shape> shapes = batch.every(group).shapes();
  for (Shape& shape : shapes) shape = {shape.cols * group, shape.rows};
  return shapes;
}

inline std::vector<Shape> by_frame_shapes(const Batch& batch, Index group) {
  std::vector<Shape> shapes = batch.repeat(group).shapes();
  for (Shape& shape : shapes) shape = {shape.cols, shape.rows / group};
  return shapes;
}

inline std::vector<Shape> peak_shapes(const Batch& signals, Index period) {
  std::vector<Shape> shapes = signals.shapes();
  for (Shape& shape : shapes) shape = {shape.cols / period, 2};
  return shapes;
}

/// With so many columns for each bin.
inline std::vector<Shape> signature_shapes(const Batch& weights, Index length, Index of_bin) {
  std::vector<Shape> shapes = weights.shapes();
  for (Shape& shape : shapes) shape = {ceil_div(shape.cols, length), shape.rows * of_bin};
  return shapes;
}

/// bins × cols, for a batch by bin.
inline std::vector<Shape> per_group_shapes(const Batch& batch, Index group, Index cols) {
  std::vector<Shape> shapes = batch.shapes();
  for (Shape& shape : shapes) shape = {shape.rows / group, cols};
  return shapes;
}

/// A batch by bin with another number of rows for each band of `width` bins.
inline std::vector<Shape> regrouped_shapes(const Batch& batch, Index group, Index new_group,
                                           Index width = 1) {
  std::vector<Shape> shapes = batch.shapes();
  for (Shape& shape : shapes) shape.rows = ceil_div(shape.rows / group, width) * new_group;
  return shapes;
}

}  // namespace unweave
