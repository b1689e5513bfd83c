// How the waveforms of two recorders agree, which shows their clocks to a part of a sample.
#pragma once

#include <array>
#include <optional>

#include "host/corpus/clocks/recorder.hpp"
#include "host/scoring/metrics/real_fft.hpp"

namespace unweave {

/// How many frames later a recorder has what the reference has, and by how many that grows with
/// each frame.
struct Lag {
  double frames = 0;
  double drift = 0;
};

/// In blocks of a second, which hold eight frames at half overlap.
class Coherence {
 public:
  static constexpr double kFrameSeconds = 0.256;

  Coherence(const Recorder& reference, const Recorder& other);

  Index block_frames() const { return kFramesInBlock * size_ / 2; }
  /// Γ |Γ| from 100 Hz to 4 kHz, of the block around that frame, once the lag there is undone.
  /// A lag of δ more turns it by −ωδ.
  Eigen::ArrayXcd around(Index centre, Lag lag);
  /// e^(jωδ)
  Eigen::ArrayXcd turns(double frames) const;

  struct Peak {
    double frames;
    double height;  ///< Re Σ x e^(jωδ) there
  };
  /// Over all δ within half a frame.
  Peak peak_of(const Eigen::ArrayXcd& x);

 private:
  static constexpr Index kFramesInBlock = 8;

  const Recorder& reference_;
  const Recorder& other_;
  Index size_;
  IndexRange band_;
  Eigen::ArrayXd window_;
  RealFft fft_;
  RealFft inverse_;
};

/// After Gburrek, Schmalenstroeer and Haeb-Umbach: a drift ε turns Γ[t + g] Γ*[t] by −ω ε g L,
/// where L is a block's length, whoever speaks.
class DriftEstimator {
 public:
  DriftEstimator(const Recorder& reference, const Recorder& other) : coherence_(reference, other) {}

  /// A piece of the reference, which the other has about so many frames later.
  void add(IndexRange piece, Index offset);
  /// Nothing if the waveforms have nothing in common.
  std::optional<double> drift() const;

 private:
  static constexpr std::array<Index, 4> kGaps = {1, 2, 4, 8};

  Coherence coherence_;
  std::array<Eigen::ArrayXcd, kGaps.size()> products_;
};

/// That of one piece.
std::optional<double> drift_in(const Recorder& reference, IndexRange piece, const Recorder& other,
                               Index offset);

}  // namespace unweave
