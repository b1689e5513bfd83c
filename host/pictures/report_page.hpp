#pragma once

#include "unweave/corpus.hpp"

namespace unweave {

/// One static HTML page to see and hear a run. It links to the files, and has no script.
class ReportPage {
 public:
  /// Links are relative to the folder that the page will lie in.
  explicit ReportPage(const std::filesystem::path& folder);

  void add(const TrackReport& track);
  /// Whether further tracks that are done are only counted.
  bool is_full() const;
  std::string html() const;

 private:
  struct Part {
    std::int64_t count = 0;
    std::string html;
  };

  std::string link_to(const std::filesystem::path& file) const;
  std::string player(const std::string& label, const std::filesystem::path& file) const;

  std::filesystem::path folder_;
  Part tracks_;
  Part failures_;
};

}  // namespace unweave
