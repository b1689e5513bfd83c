// Finds the seats that a stretch is spoken from, and the share of each in every step.
#pragma once

#include "host/methods/diarization/step_features.hpp"

namespace unweave {

/// Sets of steps, with a row of zeros and ones for each.
using StepSets = Table;

/// The signatures of such sets.
class SetSignatures {
 public:
  SetSignatures(Backend& backend, const StepFeatures& features, const StepSets& sets);

  /// Between the sets, over the lowest so many bins.
  Sums sums(Index bins = std::numeric_limits<Index>::max()) const;
  /// Of the sets that these rows add up.
  void regroup(const Table& groups);
  /// Sets × steps: the mix of the sets' mean signatures, none negative, that is nearest to each
  /// step's. A step that one of them speaks alone has about 1.
  Table shares() const;

 private:
  Backend& backend_;
  const StepFeatures& features_;
  // For each fold.
  std::array<Table, 2> values_;
  std::array<Table, 2> evidence_;
};

struct SeatShares {
  StepSets alone;  ///< the steps that each seat has to itself
  Table shares;    ///< seats × steps; they fade to 0 where nothing new sounds
};

SeatShares find_seat_shares(Backend& backend, const StepFeatures& features);

/// From 0 to 1 for each step: whether anything new sounds in it. It asks for less if the steps that
/// are marked as typical have little, as those of a soft voice do, but never for next to nothing.
Column presence_in(const StepFeatures& features, const Column& typical_steps);

}  // namespace unweave
