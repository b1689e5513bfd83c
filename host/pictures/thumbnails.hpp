#pragma once

#include <vector>

#include "kernels/batch.hpp"
#include "unweave/engine.hpp"

namespace unweave {

/// Spectrograms of a fixed size, on a logarithmic frequency axis, of a mixture and then its stems.
/// They are built piece by piece, so a recording of any length fits.
class Thumbnails {
 public:
  static constexpr Index kColumns = 1100;
  static constexpr Index kRows = 300;

  Thumbnails(Index frames, int sample_rate);

  /// Takes the piece that follows the last one.
  void add(const Audio& mixture, const std::vector<Stem>& stems);

  double seconds() const { return static_cast<double>(frames_) / sample_rate_; }
  double highest_hz() const { return sample_rate_ / 2.0; }
  double lowest_hz() const { return std::min(40.0, highest_hz() / 100); }
  /// Each is kColumns × kRows, from low to high, in dB.
  const std::vector<Matrix>& levels() const { return levels_; }

 private:
  void add(const Audio& audio, Matrix& levels) const;

  Index frames_;
  int sample_rate_;
  Index done_ = 0;
  std::vector<Matrix> levels_;
};

}  // namespace unweave
