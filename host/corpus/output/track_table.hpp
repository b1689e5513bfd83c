#pragma once

#include "host/system/names.hpp"
#include "unweave/corpus.hpp"

namespace unweave {

/// The lines of a run's table of tracks, in TSV. docs/file-formats.md describes its columns.
class TrackTable {
 public:
  explicit TrackTable(Names stems) : stems_(std::move(stems)) {}

  std::string header() const;
  /// All that follow the track's name.
  std::string cells_of(const TrackReport& track, const std::vector<std::string>& warnings) const;
  std::string cells_of_failure(const std::string& error) const;
  static std::string row(const std::string& track, const std::string& cells);

 private:
  std::string levels_without_columns(const TrackReport& track) const;
  std::vector<std::string> levels_of(const TrackReport& track) const;

  /// Each has a column. None if each track's guide names its own, which then share one.
  std::vector<std::string> stems_;
};

}  // namespace unweave
