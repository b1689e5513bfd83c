// Instruments that play together. docs/bleed.md and docs/scores.md have the methods.
#pragma once

#include "kernels/operations/arrays.hpp"

namespace unweave {

/// M close microphones, by bin as in arrays.hpp. Source k is the owner of microphone k.
struct CloseMicrophones {
  Batch spectra;  ///< x
  Batch cleaned;  ///< y: x without the bleed that has been cancelled so far
  Batch links;    ///< M × M: 1 where source k may be taken out of microphone m, and else 0
  Index count = 0;

  Index size() const { return spectra.size(); }
  Index bins(Index clip) const { return spectra.shape(clip).rows / (2 * count); }
  Index frames(Index clip) const { return spectra.shape(clip).cols; }
};

/// Both by bin, with a row for each microphone.
struct OwnPowers {
  Batch shares;     ///< G: the owner's part of each microphone's power
  Batch variances;  ///< of what cancelling cannot reach

  static constexpr int kUpdates = 4;
  static constexpr float kUncancelled = 0.15F;
};

/// How each source of one bin reaches each other microphone, over a few frames.
struct BleedFilters {
  Batch filters;  ///< c: bins × (M × (taps · M)), complex
  Batch leaks;    ///< bins × (M × M), which say how large c is expected to be
  Index taps = 1;

  static constexpr float kExpectedPart = 0.15F;
  static constexpr float kDecay = 0.8F;
  static constexpr float kFloor = 1e-3F;
};

/// A source counts as alone in a bin by its share to this power, which is one of 2.
constexpr int kAloneExponent = 32;

/// Partial h of a note is a bump (1 − d²/r²)³ / r, at a distance of d bins from h · f₀. Its radius
/// r = min(√(kLeastRadius² + (kSpread · h · f₀)²), f₀ / 2) holds the window's main lobe and some
/// vibrato.
struct Combs {
  Batch fundamentals;  ///< 1 × notes: f₀ in bins, or 0 for a sound without partials
  Index partials = 1;
  Index bins = 1;  ///< any columns after these hold no partials

  static constexpr float kLeastRadius = 2.3F;
  static constexpr float kSpread = 0.012F;
};

class EnsembleOperations {
 public:
  /// With P = |y|² + kSilentPower, source k is alone by d_k = (P_k² / (P_k² + Σ_j links_kj P_j²))
  /// to the kAloneExponent. Two items for each clip, of bins × (M × M): Σ_t d_k P_m and Σ_t d_k
  /// P_k.
  virtual Batch sum_leaks(const CloseMicrophones& microphones) = 0;
  /// Fits P ≈ Λ = A v + kSilentPower, where A = I + links ⊙ leaks, by kUpdates steps of
  ///   v ← v ⊙ Aᵀ(P / Λ²) / Aᵀ(1 / Λ)
  /// from v = P. The shares are v / Λ, and the variances v + kUncancelled · Λ.
  virtual OwnPowers fit_own_powers(const CloseMicrophones& microphones, const Batch& leaks) = 0;
  /// With the sources r = √G ⊙ y, sets y_m[t] = x_m[t] − Σ_{τ,k} c_mτk r_k[t − τ]. First each c,
  /// for one τ after another and within it each k, becomes the one with the least
  ///   Σ_t |y_m|² / s_m + |c|² / (links_mk · leaks_mk · kExpectedPart · kDecay^τ)
  /// s is the mean of the variances in this bin, counted seven times, and those on either side of
  /// it, plus kFloor times the mean of that over the frames. At an edge, a bin is its own
  /// neighbour. Where x_m is 0, as in a muted track, the frame does not count, and y_m is 0.
  virtual void cancel_bleed(const CloseMicrophones& microphones, const OwnPowers& own,
                            const BleedFilters& filters) = 0;

  /// notes × cols: each note's bumps, times its row of `amplitudes`.
  virtual Batch harmonic_templates(const Combs& combs, const Batch& amplitudes, Index cols) = 0;
  /// notes × partials: each note's row of `values`, summed under each of its bumps.
  virtual Batch sum_partials(const Combs& combs, const Batch& values) = 0;

 protected:
  ~EnsembleOperations() = default;
};

inline std::vector<Shape> leak_sum_shapes(const CloseMicrophones& microphones) {
  const Index count = microphones.count;
  return per_group_shapes(microphones.spectra.repeat(2), 2 * count, count * count);
}

inline std::vector<Shape> own_power_shapes(const CloseMicrophones& microphones) {
  return regrouped_shapes(microphones.spectra, 2 * microphones.count, microphones.count);
}

}  // namespace unweave
