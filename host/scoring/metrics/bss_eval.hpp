// BSS Eval (Vincent, Gribonval and Févotte, 2006). docs/scoring.md has the equations.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/scoring/metrics/excerpt.hpp"
#include "host/scoring/metrics/projection.hpp"
#include "kernels/workers.hpp"

namespace unweave {

struct BssRatios {
  double sdr = NAN;
  double isr = NAN;
  double sir = NAN;
  double sar = NAN;
  std::string note = {};
};

class BssEval {
 public:
  /// All excerpts have one shape. As sources, each is first mixed down to one channel.
  BssEval(const Workers& workers, const std::vector<AudioSource>& references,
          const std::vector<AudioSource>& estimates, bool images, Index taps);

  BssRatios ratios(Index reference, Index estimate) const;
  /// For each reference its estimate, such that the mean SIR is highest. If a reference is silent,
  /// such that they explain the most energy.
  std::vector<Index> best_order() const;
  bool is_silent_reference(Index reference) const { return references_(reference) == 0; }
  bool is_silent_estimate(Index estimate) const { return estimates_(estimate) == 0; }

  /// The filters that give one channel of P ŝ, or of P_j ŝ for a `reference` j: taps × the channels
  /// of all the references.
  Eigen::MatrixXd filters(Index estimate, Index channel, std::optional<Index> reference = {}) const;

 private:
  bool images_;
  Index channels_;
  Index taps_;
  // First for all the references, and then for each.
  std::vector<Eigen::MatrixXd> bases_;  ///< rows that combine their channels into independent ones
  std::vector<Projection> projections_;
  // Energies, summed over the channels.
  Eigen::VectorXd references_;  ///< ‖s_j‖²
  Eigen::VectorXd estimates_;   ///< ‖ŝ_i‖²
  Eigen::MatrixXd products_;    ///< ⟨s_j, ŝ_i⟩
  Eigen::MatrixXd by_one_;      ///< ‖P_j ŝ_i‖²
  Eigen::VectorXd by_all_;      ///< ‖P ŝ_i‖²
  /// What was done about references that are linearly dependent, or nothing.
  std::string note_;
};

}  // namespace unweave
