#include "host/separation/trust/verdict.hpp"

#include <cmath>

#include "host/system/names.hpp"

namespace unweave {
namespace {

struct Verdict {
  double confidence;
  std::string doubt;  ///< what speaks most against it, however sure it is
};

Verdict weigh(const Separation& separation) {
  const auto overlap = separation.signs.find("overlap");
  if (overlap == separation.signs.end()) return {0.5, "nothing shows how well it is separated"};
  return {1 / (1 + std::exp(20 * (overlap->second - 0.25))), "its stems are much alike"};
}

}  // namespace

void give_verdict(Separation& separation, bool is_silent) {
  if (is_silent) {
    separation.signs.clear();
    if (!contains(separation.warnings, kSilent)) separation.warnings.emplace_back(kSilent);
  }
  const Verdict verdict = is_silent ? Verdict{0, kSilent} : weigh(separation);
  // Rounded here, so that the figure that users read is the one that thresholds are held against.
  separation.confidence = std::round(1000 * verdict.confidence) / 1000;
  separation.doubt = separation.confidence < kDoubtfulBelow ? verdict.doubt : "";
}

}  // namespace unweave
