#include "host/io/lists/fields.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// The likeliest first.
const std::vector<std::string_view>& spellings_of(Field field) {
  static const std::vector<std::string_view> kSpellings[] = {
      {"mixturepath", "audiofilepath", "audiopath", "wavpath", "mixwav", "filepath", "path",
       "audiofilename", "wavfilename", "audiofile", "wavfile", "wav", "audio", "filename", "file",
       "mixture"},
      {"id", "mixtureid", "uttid", "utteranceid", "segmentid", "recordingid", "audioid", "fileid",
       "trackid", "clipid"},
      {"offset"},
      {"duration"},
      {"start", "starttime", "begin"},
      {"startsample", "firstsample", "beginsample"},
      {"stopsample", "endsample"},
      {"stop"},
      {"end", "endtime", "stop", "stoptime", "endseconds"},
      {"startseconds"}};
  return kSpellings[static_cast<int>(field)];
}

bool is_spelled(std::string_view name, std::string_view spelling) {
  for (const unsigned char c : name) {
    if (c == '_' || c == '-' || c == ' ' || c == '#') continue;
    if (spelling.empty() || std::tolower(c) != spelling.front()) return false;
    spelling.remove_prefix(1);
  }
  return spelling.empty();
}

}  // namespace

std::optional<std::size_t> find_field(const std::vector<std::string>& names, Field field) {
  for (const std::string_view spelling : spellings_of(field)) {
    for (std::size_t i = 0; i < names.size(); ++i) {
      if (is_spelled(names[i], spelling)) return i;
    }
  }
  return std::nullopt;
}

double parse_seconds(std::string_view text, const std::string& what) {
  if (const std::optional<double> seconds = number_in<double>(text)) return *seconds;
  throw InputError(fmt::format("its {} must be in seconds, such as 1.5, not '{}'", what, text));
}

Segment checked_segment(double start, std::optional<double> duration) {
  constexpr double kLatest = 1e9;
  if (!(start >= 0 && start < kLatest))
    throw InputError(fmt::format("a segment cannot start at {} s", start));
  if (duration && !(*duration > 0 && *duration < kLatest))
    throw InputError(fmt::format("a segment cannot last {:g} s", *duration));
  return {start, duration};
}

std::int64_t parse_count(std::string_view text, const std::string& what) {
  // Spreadsheets and pandas write 16000 as 16000.0 or 1.6E+04, but 16.000 may be grouped.
  const double count = number_in<double>(text).value_or(-1);
  const bool has_decimals = text.find('.') != std::string::npos && !text.ends_with(".0") &&
                            text.find_first_of("eE") == std::string::npos;
  if (has_decimals || !(count >= 0 && count <= 0x1p50 && count == std::floor(count)))
    throw InputError(fmt::format("its {} must be a whole number from 0, not '{}'", what, text));
  return static_cast<std::int64_t>(count);
}

Segment segment_of_samples(std::string_view start, std::string_view stop) {
  const auto first = static_cast<double>(parse_count(start, "start, in samples,"));
  const auto end = static_cast<double>(parse_count(stop, "stop, in samples,"));
  if (end < first) throw InputError("it stops before it starts");
  return {first, end > first ? std::optional(end - first) : std::nullopt, Segment::Unit::samples};
}

std::string_view without_data_root(std::string_view path) {
  for (const std::string_view root :
       {"{data_root}", "$data_root", "{data_folder}", "$data_folder"}) {
    if (path.starts_with(root) && path.substr(root.size()).starts_with('/'))
      return path.substr(std::min(path.find_first_not_of('/', root.size()), path.size()));
  }
  return path;
}

Source file_source(std::string_view path) {
  if (path.empty()) throw InputError("it names no audio file");
  if (path.find('\0') != std::string::npos) throw InputError("its path holds a zero byte");
  if (path.find("://") != std::string::npos)
    throw InputError(
        fmt::format("{} is an address, and nothing is fetched; list a copy on disk", path));
  return {std::string(path)};
}

double end_of(double start, double duration) {
  return std::round((start + duration) * 1e8) / 1e8;
}

std::string turns_without_recordings(const std::filesystem::path& source,
                                     const std::vector<std::string>& ids) {
  constexpr std::size_t kMostNamed = 10;
  std::string text = source.string() + " has turns without a recording among the inputs:";
  for (std::size_t i = 0; i < std::min(ids.size(), kMostNamed); ++i)
    text += fmt::format("{} '{}'", i == 0 ? "" : ",", one_line(ids[i]));
  return ids.size() > kMostNamed ? fmt::format("{} and {} more", text, ids.size() - kMostNamed)
                                 : text;
}

std::string flaw_of_bare_path(std::string_view path) {
  if (path.find_first_of("\r\n") != std::string_view::npos) return "holds a line break";
  return trimmed(path) == path ? "" : "ends in white space";
}

std::string_view take_word(std::string_view& text) {
  text = trimmed(text);
  const std::string_view word = text.substr(0, text.find_first_of(" \t"));
  text = trimmed(text.substr(word.size()));
  return word;
}

std::string_view unquoted(std::string_view text) {
  const bool quoted = text.size() >= 2 && text.front() == text.back() &&
                      (text.front() == '"' || text.front() == '\'');
  return quoted ? text.substr(1, text.size() - 2) : text;
}

}  // namespace unweave
