// What the formats have in common.
#pragma once

#include <optional>
#include <string_view>

#include "host/io/lists/entry.hpp"

namespace unweave {

enum class Field {
  path,
  id,
  offset,
  duration,
  start,
  first_sample,
  end_sample,
  stop,
  end,
  start_in_seconds
};

/// The position of the name that best stands for `field`, whatever its case and punctuation.
std::optional<std::size_t> find_field(const std::vector<std::string>& names, Field field);

// These throw InputError, with the cause alone.

/// `what` names the field.
double parse_seconds(std::string_view text, const std::string& what);
Segment checked_segment(double start, std::optional<double> duration);
/// SpeechBrain's, where a stop that equals the start stands for all the rest.
Segment segment_of_samples(std::string_view start, std::string_view stop);
std::int64_t parse_count(std::string_view text, const std::string& what);
/// SpeechBrain's `{data_root}/a.wav` and `$data_root/a.wav` are relative paths.
std::string_view without_data_root(std::string_view path);
/// Refuses what is empty, or an address.
Source file_source(std::string_view path);

/// Their sum, without the error that binary fractions add to it.
double end_of(double start, double duration);

/// The notice that `source` has turns of these recordings, which are no input.
std::string turns_without_recordings(const std::filesystem::path& source,
                                     const std::vector<std::string>& ids);

/// List::flaw_of_path for a format in which a path is the rest of its line.
std::string flaw_of_bare_path(std::string_view path);

/// Removes the first word and the space after it from `text`.
std::string_view take_word(std::string_view& text);
/// Without the quotes that "Copy as path" puts around it.
std::string_view unquoted(std::string_view text);

}  // namespace unweave
