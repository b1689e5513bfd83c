#include "host/methods/common/guidance.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "unweave/error.hpp"

namespace unweave {

void check_estimate_names(const std::vector<std::string>& names) {
  if (names.empty() || std::ssize(names) > kMostGuidedStems)
    throw InputError(
        fmt::format("its guide must have 1 to {} stems, not {}", kMostGuidedStems, names.size()));
  for (const std::string& name : names) {
    if (std::ranges::count(names, name) > 1)
      throw InputError(fmt::format("its guide has two stems called '{}'", name));
    if (name == "remainder") throw InputError("no stem of a guide may be called remainder");
  }
}

void check_estimate(const std::string& name, AudioShape estimate, AudioShape mixture) {
  // Separators pad their input to whole frames, or drop its last one.
  constexpr double kMostSecondsApart = 0.25;
  if (estimate.sample_rate != mixture.sample_rate) {
    throw InputError(fmt::format("it has {} Hz, but its guide {} has {}; resample the guide",
                                 mixture.sample_rate, name, estimate.sample_rate));
  }
  if (std::abs(estimate.seconds() - mixture.seconds()) > kMostSecondsApart) {
    throw InputError(fmt::format("it lasts {:.2f} s, but its guide {} lasts {:.2f} s",
                                 mixture.seconds(), name, estimate.seconds()));
  }
}

}  // namespace unweave
