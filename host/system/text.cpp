#include "host/system/text.hpp"

#include <fmt/format.h>
#include <utf8proc.h>

#include <algorithm>
#include <charconv>
#include <utility>
#include <vector>

namespace unweave {

std::u32string decode_utf8(std::string_view text) {
  std::u32string letters;
  while (!text.empty()) {
    utf8proc_int32_t letter = 0;
    const auto used = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                       std::ssize(text), &letter);
    letters += used > 0 ? static_cast<char32_t>(letter) : U'\ufffd';
    text.remove_prefix(std::max<std::ptrdiff_t>(used, 1));
  }
  return letters;
}

bool is_utf8(std::string_view text) {
  return utf8proc_decompose(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                            std::ssize(text), nullptr, 0, UTF8PROC_STABLE) >= 0;
}

std::string percent_encoded(std::string_view text, std::string_view kept) {
  std::string encoded;
  for (const char c : text) {
    const bool plain = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
                       kept.find(c) != std::string_view::npos;
    encoded += plain ? std::string(1, c) : fmt::format("%{:02X}", static_cast<unsigned char>(c));
  }
  return encoded;
}

std::string storable(const std::string& bytes) {
  return bytes.find('%') == std::string::npos && is_utf8(bytes) ? bytes
                                                                : percent_encoded(bytes, "/._- ");
}

std::string percent_decoded(std::string_view text) {
  std::string bytes;
  for (std::size_t at = 0; at < text.size(); ++at) {
    unsigned char byte = text[at];
    const char* digits = text.data() + at + 1;
    if (byte == '%' && at + 2 < text.size() &&
        std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2)
      at += 2;
    bytes += static_cast<char>(byte);
  }
  return bytes;
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n\v\f";
  text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
  return text.substr(0, text.find_last_not_of(kSpace) + 1);
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c += 'a' - 'A';
  }
  return lower;
}

bool is_naturally_before(std::string_view a, std::string_view b) {
  // A number becomes a zero, which keeps its place among other bytes, its length and its digits.
  const auto key_of = [](std::string_view text) {
    std::vector<std::size_t> key;
    while (!text.empty()) {
      const std::size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
      std::string_view piece = text.substr(0, std::max<std::size_t>(digits, 1));
      text.remove_prefix(piece.size());
      if (digits > 0) {
        piece.remove_prefix(std::min(piece.find_first_not_of('0'), digits));
        key.insert(key.end(), {std::size_t{'0'}, piece.size()});
      }
      for (const unsigned char byte : piece) key.push_back(byte);
    }
    return key;
  };
  return std::pair(key_of(a), a) < std::pair(key_of(b), b);
}

std::string one_line(std::string_view text) {
  std::string line;
  for (const unsigned char byte : text)
    line += byte < ' ' ? fmt::format("\\x{:02x}", byte) : std::string(1, static_cast<char>(byte));
  return line;
}

}  // namespace unweave
