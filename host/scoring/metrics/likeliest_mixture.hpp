// LibriMix has several mixtures of each track, and estimates seldom say which one they came from.
#pragma once

#include "host/scoring/metrics/layouts.hpp"

namespace unweave {

/// The name of the mixture that the estimates add up to. If there is none, their weights are set
/// free, since a system that is trained on SI-SDR may give its stems any gain and sign. Throws
/// InputError.
std::string likeliest_mixture(const TrackFiles& truth, const TrackFiles& guess);

/// One name for each folder of mixtures, such as "dev", by a vote of its first tracks. So one bad
/// estimate is not scored on an easier task than the rest.
class MixtureVote {
 public:
  void add(const TrackFiles& truth, const TrackFiles& guess);
  /// Empty if no track of the folder could vote.
  std::string winner(const TrackFiles& truth) const;

 private:
  std::map<std::filesystem::path, std::vector<std::string>> votes_;
};

}  // namespace unweave
