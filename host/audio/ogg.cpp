#include "host/audio/ogg.hpp"

#include <array>

#include "host/audio/headers.hpp"

namespace unweave {
namespace {

constexpr std::size_t kPageHeader = 27;
constexpr std::size_t kChecksumAt = 22;

/// The CRC of RFC 3533, which is not the reflected one of zlib.
std::uint32_t checksum_of(const std::string& page) {
  static constexpr auto kTable = [] {
    std::array<std::uint32_t, 256> table{};
    for (std::uint32_t byte = 0; byte < table.size(); ++byte) {
      std::uint32_t rest = byte << 24U;
      for (int bit = 0; bit < 8; ++bit) rest = rest << 1U ^ (rest >> 31U) * 0x04c11db7U;
      table[byte] = rest;
    }
    return table;
  }();
  std::uint32_t rest = 0;
  for (const unsigned char byte : page) rest = rest << 8U ^ kTable[rest >> 24U ^ byte];
  return rest;
}

/// Empty unless a whole page with the right checksum starts there.
std::string page_at(const Descriptor& file, std::int64_t offset) {
  std::string page = file.read_at(offset, kPageHeader + 255);
  if (page.size() < kPageHeader || !page.starts_with("OggS")) return "";
  const std::size_t segments = static_cast<unsigned char>(page[kPageHeader - 1]);
  std::size_t size = kPageHeader + segments;
  for (const unsigned char segment : page.substr(kPageHeader, segments)) size += segment;
  page = file.read_at(offset, static_cast<std::int64_t>(size));
  const std::int64_t declared = number_in(page.substr(kChecksumAt, 4), false);
  page.replace(kChecksumAt, 4, 4, '\0');
  return page.size() == size && checksum_of(page) == declared ? page : "";
}

}  // namespace

OggLayout check_ogg_pages(const Descriptor& file) {
  constexpr unsigned kFirstOfStream = 2;
  constexpr unsigned kLastOfStream = 4;
  constexpr std::int64_t kHeaderPages = 3;
  OggLayout layout;
  std::int64_t open_streams = 0;
  std::int64_t offset = 0;
  std::int64_t expected = 0;
  for (std::string page; !(page = page_at(file, offset)).empty(); offset += std::ssize(page)) {
    const auto flags = static_cast<unsigned char>(page[5]);
    if ((flags & kFirstOfStream) != 0) {
      ++layout.streams;
      ++open_streams;
    }
    if ((flags & kLastOfStream) != 0) --open_streams;
    // A recording of a live stream jumps once, from its headers to where it was joined.
    const std::int64_t number = number_in(page.substr(18, 4), false);
    if (layout.streams == 1 && expected > kHeaderPages && number != expected) layout.damaged = true;
    expected = number + 1;
  }
  layout.damaged = layout.damaged || open_streams > 0;
  return layout;
}

}  // namespace unweave
