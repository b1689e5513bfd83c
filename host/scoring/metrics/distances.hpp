// The measures that compare one estimate with one reference. docs/scoring.md has the equations.
#pragma once

#include "host/scoring/metrics/excerpt.hpp"

namespace unweave {

double si_sdr(const AudioSource& reference, const AudioSource& estimate);
double isnr(const AudioSource& reference, const AudioSource& estimate, const AudioSource& mixture);
/// 100 less Morita and Nanri's error, in percent.
double morita_score(const AudioSource& reference, const AudioSource& estimate);

/// The scores that follow from the inner products of a source s and its estimate ŝ.
struct Match {
  double source = 0;    ///< ‖s‖²
  double shared = 0;    ///< ⟨s, ŝ⟩
  double estimate = 0;  ///< ‖ŝ‖²

  double sdr() const { return ratio_db(source, std::max(estimate - 2 * shared + source, 0.0)); }
  double si_sdr() const {
    const double target = shared * shared / source;
    return ratio_db(target, std::max(estimate - target, 0.0));
  }
};

/// Compares loudness in Bark bands, above a threshold of hearing that follows the mixture.
class LoudnessMeter {
 public:
  LoudnessMeter(const AudioSource& mixture, int sample_rate);
  double error_db(const AudioSource& reference, const AudioSource& estimate) const;

 private:
  /// The windows of such audio, a few at a time.
  std::vector<IndexRange> runs_of_windows(const AudioSource& audio) const;
  /// Bands × those windows, as the ear passes them.
  Eigen::ArrayXXd band_energies(const AudioSource& audio, IndexRange windows) const;

  Eigen::ArrayXd window_;
  Eigen::ArrayXd ear_;
  std::vector<Index> band_of_bin_;
  double threshold_;
};

}  // namespace unweave
