#pragma once

#include <cstdint>
#include <filesystem>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "unweave/turns.hpp"

namespace unweave {

struct Source {
  std::string location;  ///< a path, or a shell command that prints the audio
  bool is_command = false;
};

/// In seconds.
struct Segment {
  double start = 0;
  std::optional<double> duration = {};  ///< none for all the rest
};

constexpr double kRecordingsEnd = std::numeric_limits<double>::infinity();

/// A turn with what a list says of it, if anything.
struct ListedTurn : Turn {
  std::string id = {};
  std::string text = {};
  std::string row = {};  ///< its Lhotse supervision
};

/// One thing to separate, as a list gives it.
struct Entry {
  std::string id = {};
  std::vector<Source> sources = {};  ///< several stand side by side, as channels
  std::optional<Segment> segment = {};
  std::string row = {};  ///< its text, from which the lists of outputs and failures are made
  std::int64_t line = 0;
  std::string problem = {};  ///< why the row cannot be used

  /// That of its first source.
  std::string folder() const {
    const std::filesystem::path parent =
        std::filesystem::path(sources.front().location).parent_path();
    return parent.empty() ? "." : parent;
  }

  /// The same for the segments of one recording.
  std::string sources_key() const {
    std::string key;
    for (const Source& source : sources) key += source.location + (source.is_command ? '|' : '\0');
    return key;
  }
};

}  // namespace unweave
