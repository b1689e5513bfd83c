// Tells one voice in a noisy room from several. A noise from one place has a seat too, and talkers
// who are never alone have none, so this also listens to a rough separation.
#pragma once

#include "host/methods/rooms/by_array.hpp"

namespace unweave {

/// What the model "company" weighs, for each clip. One that is clearly several has only the
/// features of its directions, and one without two microphones has none.
std::vector<NamedFeatures> company_features(const Mixtures& clips, const ChannelAnalyses& analyses,
                                            const std::vector<Seating>& seatings);

enum class Company {
  apart,     ///< the microphones show several sources
  doubtful,  ///< they do not, but it is not one voice either
  alone,
};

/// For each recording. Of a long one, it hears excerpts.
std::vector<Company> company_in(const FirstPass& pass, const ChannelAnalyses& analyses,
                                const std::vector<Seating>& seatings);

}  // namespace unweave
