#include "host/io/audio/metadata.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <vector>

#include "host/system/text.hpp"

namespace unweave {
namespace {

constexpr auto kTags = std::to_array<std::pair<const char*, int>>({{"title", SF_STR_TITLE},
                                                                   {"artist", SF_STR_ARTIST},
                                                                   {"album", SF_STR_ALBUM},
                                                                   {"date", SF_STR_DATE},
                                                                   {"genre", SF_STR_GENRE},
                                                                   {"track", SF_STR_TRACKNUMBER},
                                                                   {"comment", SF_STR_COMMENT},
                                                                   {"copyright", SF_STR_COPYRIGHT},
                                                                   {"license", SF_STR_LICENSE}});

/// In the order of the mask's bits.
constexpr std::array kSpeakers = {SF_CHANNEL_MAP_LEFT,
                                  SF_CHANNEL_MAP_RIGHT,
                                  SF_CHANNEL_MAP_CENTER,
                                  SF_CHANNEL_MAP_LFE,
                                  SF_CHANNEL_MAP_REAR_LEFT,
                                  SF_CHANNEL_MAP_REAR_RIGHT,
                                  SF_CHANNEL_MAP_FRONT_LEFT_OF_CENTER,
                                  SF_CHANNEL_MAP_FRONT_RIGHT_OF_CENTER,
                                  SF_CHANNEL_MAP_REAR_CENTER,
                                  SF_CHANNEL_MAP_SIDE_LEFT,
                                  SF_CHANNEL_MAP_SIDE_RIGHT,
                                  SF_CHANNEL_MAP_TOP_CENTER,
                                  SF_CHANNEL_MAP_TOP_FRONT_LEFT,
                                  SF_CHANNEL_MAP_TOP_FRONT_CENTER,
                                  SF_CHANNEL_MAP_TOP_FRONT_RIGHT,
                                  SF_CHANNEL_MAP_TOP_REAR_LEFT,
                                  SF_CHANNEL_MAP_TOP_REAR_CENTER,
                                  SF_CHANNEL_MAP_TOP_REAR_RIGHT};

/// The speaker of each channel, as WAV, CAF and AIFF name it. Zeros if the file does not.
std::vector<int> channel_map(SNDFILE* sound, int channels) {
  std::vector<int> named(channels);
  sf_command(sound, SFC_GET_CHANNEL_MAP_INFO, named.data(),
             static_cast<int>(sizeof(int) * channels));
  return named;
}

std::uint32_t named_speakers(SNDFILE* sound, int channels) {
  const std::vector<int> named = channel_map(sound, channels);
  std::uint32_t mask = 0;
  for (std::size_t bit = 0; bit < kSpeakers.size(); ++bit)
    mask |= std::ranges::count(named, kSpeakers[bit]) > 0 ? 1U << bit : 0;
  return mask;
}

std::vector<int> named_order(SNDFILE* sound, int channels) {
  std::vector<int> named = channel_map(sound, channels);
  std::ranges::replace(named, SF_CHANNEL_MAP_FRONT_LEFT, SF_CHANNEL_MAP_LEFT);
  std::ranges::replace(named, SF_CHANNEL_MAP_FRONT_RIGHT, SF_CHANNEL_MAP_RIGHT);
  std::ranges::replace(named, SF_CHANNEL_MAP_FRONT_CENTER, SF_CHANNEL_MAP_CENTER);
  std::vector<int> order;
  for (const int speaker : kSpeakers) {
    if (const auto found = std::ranges::find(named, speaker); found != named.end())
      order.push_back(static_cast<int>(found - named.begin()));
  }
  if (std::ssize(order) != channels || std::ranges::is_sorted(order)) return {};
  return order;
}

/// Of an Ogg file, by its first bytes.
bool has_vorbis_layout(std::string_view start) {
  constexpr std::size_t kFamilyOffset = 18;
  const std::size_t head = start.find("OpusHead");
  return head == std::string_view::npos ||
         start.substr(std::min(head + kFamilyOffset, start.size()), 1) == "\1";
}

/// Of section 4.3.9 of the Vorbis I specification, which Opus follows in its mapping family 1.
std::vector<int> ogg_order(int channels, std::string_view start) {
  static const std::map<int, std::vector<int>> kOrders = {{3, {0, 2, 1}},
                                                          {5, {0, 2, 1, 3, 4}},
                                                          {6, {0, 2, 1, 5, 3, 4}},
                                                          {7, {0, 2, 1, 6, 5, 3, 4}},
                                                          {8, {0, 2, 1, 7, 5, 6, 3, 4}}};
  if (!has_vorbis_layout(start) || !kOrders.contains(channels)) return {};
  return kOrders.at(channels);
}

constexpr std::string_view kMaskComment = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x";

/// FLAC and Ogg have a layout for each number of channels, and FLAC a comment for any other.
std::uint32_t implied_speakers(const SF_INFO& info, std::string_view start) {
  constexpr std::array<std::uint32_t, 9> kUsual = {0, 0, 0, 0x7, 0x33, 0x37, 0x3f, 0x70f, 0x63f};
  std::uint32_t mask = info.channels < std::ssize(kUsual) ? kUsual[info.channels] : 0;
  if (const std::size_t at = start.find(kMaskComment); at != std::string_view::npos)
    std::from_chars(start.data() + at + kMaskComment.size(), start.data() + start.size(), mask, 16);
  return mask;
}

bool is_flac(const SF_INFO& info) {
  return (info.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_FLAC;
}

/// FLAC holds only UTF-8. A tag that is none comes from a WAV, whose own default is Latin-1.
std::string as_utf8(const std::string& tag) {
  if (is_utf8(tag)) return tag;
  std::string text;
  for (const unsigned char c : tag) {
    if (c >= 0x80) text += static_cast<char>(0xc0 | c >> 6);
    text += static_cast<char>(c >= 0x80 ? 0x80 | (c & 0x3f) : c);
  }
  return text;
}

/// libsndfile writes no comment but its own, so one that the stems do not use keeps the place of
/// the mask, and is overwritten in the end.
struct MaskComment {
  std::string wanted;
  std::string stand_in = "software=";

  MaskComment(const SF_INFO& info, const Metadata& metadata) {
    if (!is_flac(info) || !names_speakers(metadata, info.channels) ||
        metadata.speakers == implied_speakers(info, ""))
      return;
    wanted = fmt::format("{}{:08X}", kMaskComment, metadata.speakers);
    // With its own name in the text, libsndfile adds nothing to it.
    stand_in += "libsndfile";
    stand_in.resize(wanted.size(), '-');
  }
};

}  // namespace

void Metadata::change_rate(int from, int to) {
  if (!broadcast) return;
  SF_BROADCAST_INFO own = *broadcast;
  const std::uint64_t before =
      std::uint64_t{own.time_reference_high} << 32U | own.time_reference_low;
  const std::uint64_t time = before / from * to + (before % from * to + from / 2) / from;
  own.time_reference_high = static_cast<std::uint32_t>(time >> 32U);
  own.time_reference_low = static_cast<std::uint32_t>(time);
  broadcast = std::make_shared<const SF_BROADCAST_INFO>(own);
}

void Metadata::add_tag(const std::string& name, const std::string& text) {
  constexpr std::size_t kLongest = 2000;
  for (const auto& [known, number] : kTags) {
    if (text.empty() || lower_case(name) != known) continue;
    if (text.size() <= kLongest) {
      tags[number] = text;
    } else {
      warnings.push_back(
          fmt::format("its {} has more than {} bytes, and is not in the stems", known, kLongest));
    }
  }
}

Metadata metadata_of(SNDFILE* sound, const SF_INFO& info, std::string_view start) {
  Metadata metadata;
  for (const auto& [name, number] : kTags) {
    if (const char* text = sf_get_string(sound, number)) metadata.add_tag(name, text);
  }
  const int container = info.format & SF_FORMAT_TYPEMASK;
  // Opus says of most arrays that their channels have no speakers.
  const bool is_implied =
      container == SF_FORMAT_FLAC || (container == SF_FORMAT_OGG && has_vorbis_layout(start));
  metadata.speakers =
      is_implied ? implied_speakers(info, start) : named_speakers(sound, info.channels);
  if (SF_BROADCAST_INFO broadcast{};
      sf_command(sound, SFC_GET_BROADCAST_INFO, &broadcast, sizeof broadcast) == SF_TRUE) {
    broadcast.coding_history_size = 0;  // of the mixture
    metadata.broadcast = std::make_shared<SF_BROADCAST_INFO>(broadcast);
  }
  return metadata;
}

std::uint32_t speakers_of_layout(std::string_view name) {
  static const std::map<std::string_view, std::uint32_t> kLayouts = {
      {"2.1", 0xb},         {"3.0", 0x7},          {"3.1", 0xf},         {"4.0", 0x107},
      {"quad", 0x33},       {"quad(side)", 0x603}, {"4.1", 0x10f},       {"5.0", 0x37},
      {"5.0(side)", 0x607}, {"5.1", 0x3f},         {"5.1(side)", 0x60f}, {"6.0", 0x707},
      {"6.1", 0x70f},       {"7.0", 0x637},        {"7.1", 0x63f},       {"7.1(wide)", 0xff}};
  return kLayouts.contains(name) ? kLayouts.at(name) : 0;
}

std::vector<int> wav_channel_order(SNDFILE* sound, const SF_INFO& info, std::string_view start) {
  if (info.channels <= 2) return {};
  return (info.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_OGG ? ogg_order(info.channels, start)
                                                             : named_order(sound, info.channels);
}

bool names_speakers(const Metadata& metadata, int channels) {
  return channels > 2 && std::popcount(metadata.speakers) == channels &&
         metadata.speakers >> kSpeakers.size() == 0;
}

void write_metadata(SNDFILE* sound, const SF_INFO& info, const Metadata& metadata) {
  for (const auto& [number, text] : metadata.tags)
    sf_set_string(sound, number, (is_flac(info) ? as_utf8(text) : text).c_str());
  if (const MaskComment mask(info, metadata); !mask.wanted.empty())
    sf_set_string(sound, SF_STR_SOFTWARE,
                  mask.stand_in.substr(mask.stand_in.find('=') + 1).c_str());
  if (is_flac(info)) return;
  if (metadata.broadcast) {
    SF_BROADCAST_INFO broadcast = *metadata.broadcast;
    sf_command(sound, SFC_SET_BROADCAST_INFO, &broadcast, sizeof broadcast);
  }
  if (!names_speakers(metadata, info.channels)) return;
  std::vector<int> named;
  for (std::size_t bit = 0; bit < kSpeakers.size(); ++bit) {
    if ((metadata.speakers >> bit & 1U) != 0) named.push_back(kSpeakers[bit]);
  }
  sf_command(sound, SFC_SET_CHANNEL_MAP_INFO, named.data(),
             static_cast<int>(sizeof(int) * named.size()));
}

void complete_metadata(const Descriptor& file, const SF_INFO& info, const Metadata& metadata) {
  constexpr std::int64_t kLongestHeader = 1 << 16;
  const MaskComment mask(info, metadata);
  if (mask.wanted.empty()) return;
  if (const std::size_t at = file.read_at(0, kLongestHeader).find(mask.stand_in);
      at != std::string::npos)
    file.write_at(static_cast<std::int64_t>(at), mask.wanted.data(), std::ssize(mask.wanted));
}

}  // namespace unweave
