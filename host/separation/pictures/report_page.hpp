#pragma once

#include "host/io/lists/entry.hpp"
#include "unweave/corpus.hpp"

namespace unweave {

/// What a track was separated from.
struct ReportedInput {
  std::string label = {};
  std::filesystem::path file = {};  ///< empty unless one file holds the mixture
  std::optional<Segment> segment = {};
};

/// One static HTML page to see and hear a run. It links to the files, and has no script.
class ReportPage {
 public:
  /// Links are relative to the folder that the page will lie in.
  explicit ReportPage(const std::filesystem::path& folder);

  void add(const TrackReport& track, const ReportedInput& input = {});
  /// Whether further tracks that are done are only counted.
  bool is_full() const;
  /// `left` counts the tracks that a stopped run did not finish.
  std::string html(std::int64_t left) const;

 private:
  struct Part {
    std::int64_t count = 0;
    std::string html;
  };

  std::string link_to(const std::filesystem::path& file) const;
  std::string mixture_player(const ReportedInput& input) const;

  std::filesystem::path folder_;
  std::filesystem::path folder_as_given_;
  Part tracks_;
  Part failures_;
};

}  // namespace unweave
