// Text from outside, which may hold any bytes.
#pragma once

#include <charconv>
#include <optional>
#include <string>
#include <string_view>

namespace unweave {

/// A byte that is not part of a valid sequence becomes U+FFFD.
std::u32string decode_utf8(std::string_view text);

bool is_utf8(std::string_view text);

/// Every byte but letters, digits and `kept` as %XX.
std::string percent_encoded(std::string_view text, std::string_view kept);

/// For JSON, which holds only UTF-8. `percent_decoded` undoes it.
std::string storable(const std::string& bytes);

std::string percent_decoded(std::string_view text);

/// Without white space at its ends.
std::string_view trimmed(std::string_view text);

/// Nothing unless all of it is one number that T can hold. It may start with a plus.
template <class T>
std::optional<T> number_in(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  T value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value)
                                                                  : std::nullopt;
}
/// For ASCII letters.
std::string lower_case(std::string_view text);

/// Runs of digits compare as numbers, so CH2 comes before CH10. Bytes decide the rest, and ties.
bool is_naturally_before(std::string_view a, std::string_view b);

/// With line breaks and other control characters as \xNN.
std::string one_line(std::string_view text);

}  // namespace unweave
