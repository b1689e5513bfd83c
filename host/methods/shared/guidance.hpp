// What a guided method is told about a recording.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "host/io/audio/shape.hpp"
#include "kernels/batch.hpp"
#include "unweave/turns.hpp"

namespace unweave {

enum class Guide { none, turns, estimates };

/// Each one is a stem, so this is also the limit of --sources.
constexpr Index kMostGuidedStems = 64;

struct FirstEstimate {
  std::string name;
  /// Less at its end.
  std::function<Audio(IndexRange)> read;
};

struct Guidance {
  std::vector<Turn> turns = {};
  std::vector<FirstEstimate> estimates = {};
};

// These throw InputError unless such stems can guide a mixture.

void check_estimate_names(const std::vector<std::string>& names);
void check_estimate(const std::string& name, AudioShape estimate, AudioShape mixture);

}  // namespace unweave
