#include "host/io/lists/json_rows.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/io/lists/fields.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// Python writes these as bare words, which JSON does not have. They pass through as marked text.
constexpr std::string_view kNotNumbers[] = {"NaN", "-Infinity", "Infinity"};

std::string marked(std::string_view word) {
  return fmt::format("\"\\u0001{}\"", word);
}

std::string with_words_marked(std::string text) {
  if (text.find("NaN") == std::string::npos && text.find("Infinity") == std::string::npos)
    return text;
  bool in_string = false;
  for (std::size_t at = 0; at < text.size(); at += text[at] == '\\' ? 2 : 1) {
    for (const std::string_view word : kNotNumbers) {
      if (!in_string && text.compare(at, word.size(), word) == 0)
        text.replace(at, word.size(), marked(word));
    }
    if (text[at] == '"') in_string = !in_string;
  }
  return text;
}

std::string with_words_bare(std::string text) {
  for (const std::string_view word : kNotNumbers) {
    const std::string mark = marked(word);
    for (std::size_t at = 0; (at = text.find(mark, at)) != std::string::npos; ++at) {
      if (text[at - 1] != '\\' && text[at + mark.size()] != ':')
        text.replace(at, mark.size(), word);
    }
  }
  return text;
}

}  // namespace

/// Printing and copying recurse, so depth is limited.
Json parse_object(const std::string& text) {
  constexpr int kDeepest = 64;
  Json::parser_callback_t check_depth;
  if (std::count_if(text.begin(), text.end(), [](char c) { return c == '[' || c == '{'; }) >
      kDeepest) {
    check_depth = [](int depth, Json::parse_event_t, Json&) {
      if (depth > kDeepest) throw InputError("its JSON is nested too deeply");
      return true;
    };
  }
  Json object = Json::parse(with_words_marked(text), check_depth);
  if (!object.is_object()) throw InputError("it is not a JSON object");
  return object;
}

std::string row_text(const Json& object) {
  return with_words_bare(object.dump(-1, ' ', false, Json::error_handler_t::replace));
}

std::string text_of(const Json& value) {
  const std::string text = value.is_string() ? value.get<std::string>() : value.dump();
  return text.substr(text.starts_with('\1') ? 1 : 0);
}

void move_recording_times(Json& cut, double seconds) {
  const auto move = [&](Json& time) {
    if (time.is_number()) time = end_of(time, seconds);
  };
  const auto children = [](Json& parent, const char* key) -> Json& {
    static Json none;
    return parent.contains(key) ? parent[key] : none;
  };
  for (Json& field : children(cut, "custom")) {
    if (!field.contains("temporal_dim")) continue;
    move(children(field, "start"));
  }
  for (Json& supervision : children(cut, "supervisions")) {
    for (Json& items : children(supervision, "alignment")) {
      // Symbol, start and duration: a list, and an object before Lhotse 1.8.
      for (Json& item : items)
        move(item.is_array() && item.size() > 1 ? item[1] : children(item, "start"));
    }
  }
}

std::string reason_of(const Json::exception& error) {
  std::string reason = error.what();
  reason.erase(0, reason.find("] ") + 2);
  if (const std::size_t column = reason.find("column"); column != std::string::npos)
    reason.replace(0, column, "at ");
  return reason.substr(0, reason.find("; last read"));
}

}  // namespace unweave
