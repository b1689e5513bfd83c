// By how much each microphone leads the others where it is loud.
#pragma once

#include <complex>

#include "host/methods/common/method.hpp"

namespace unweave {

/// From the low bins of up to two minutes of one recording.
class Leads {
 public:
  Leads(const FirstPass& pass, Index recording);

  Index channels() const { return std::ssize(levels_db_); }
  /// Its mean power, or −∞.
  double level_db(Index m) const { return levels_db_[m]; }
  /// m's level over k's, which so large a part of m's power stays below.
  double lead_db(Index m, Index k, double part = kUsualPart) const;
  /// No gain changes this. It is the sum of both their leaks' losses, if each has an owner.
  double separation_db(Index m, Index k) const { return usual_[m][k] + usual_[k][m]; }
  /// How far m stands above what those others would leak into it.
  double margin_db(Index m, const std::vector<Index>& others, double part = kUsualPart) const;
  /// By which m has the sound that they share most later than k.
  double delay_seconds(Index m, Index k) const;

 private:
  static constexpr double kUsualPart = 0.7;

  void draw_loud_bins();

  double bin_hz_ = 0;
  IndexRange bins_;
  std::vector<std::vector<std::complex<float>>> spectra_;  ///< of each channel, frame by frame
  std::vector<double> levels_db_;
  /// For each m: channels × draws, the levels in bins that are drawn by m's power.
  std::vector<Matrix> draws_;
  std::vector<std::vector<double>> usual_;
};

}  // namespace unweave
