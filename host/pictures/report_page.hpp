#pragma once

#include <map>

#include "host/io/lists/entry.hpp"
#include "unweave/corpus.hpp"

namespace unweave {

/// What a track was separated from.
struct ReportedInput {
  std::string label = {};
  std::filesystem::path file = {};  ///< empty unless one file holds the mixture
  std::optional<Segment> segment = {};
};

/// One static HTML page to see and hear a run. It links to the files, and has no script. The
/// failures come first, and then the tracks of least confidence.
class ReportPage {
 public:
  /// Links are relative to the folder that the page will lie in.
  explicit ReportPage(const std::filesystem::path& folder);

  void add(const TrackReport& track, const ReportedInput& input = {});
  /// Whether such a track is among the worst so far. Any other is only counted.
  bool would_show(std::optional<double> confidence) const;
  /// `left` counts the tracks that a stopped run did not finish.
  std::string html(std::int64_t left) const;

 private:
  std::string link_to(const std::filesystem::path& file) const;
  std::string mixture_player(const ReportedInput& input) const;
  std::string section(const TrackReport& track, const ReportedInput& input) const;

  std::filesystem::path folder_;
  std::filesystem::path folder_as_given_;
  std::int64_t tracks_ = 0;
  std::int64_t failures_ = 0;
  std::multimap<double, std::string> sections_;  ///< by confidence, and then as they came
  std::string errors_;
};

}  // namespace unweave
