#include "host/io/audio/headers.hpp"

#include <ogg/ogg.h>

#include <algorithm>
#include <charconv>
#include <memory>

#include "host/io/audio/decoder.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

using namespace std::string_view_literals;
using State = SampleChunk::State;

constexpr std::int64_t kChunkHeader = 8;
constexpr int kMostChunks = 1000;

std::int64_t after_id3_tags(const Descriptor& file) {
  constexpr int kMostTags = 8;
  constexpr std::int64_t kTagHeader = 10;
  std::int64_t offset = 0;
  for (int tag = 0; tag < kMostTags; ++tag) {
    const std::string header = file.read_at(offset, kTagHeader);
    if (std::ssize(header) < kTagHeader || !header.starts_with("ID3")) break;
    std::int64_t size = 0;
    for (const char byte : header.substr(6)) size = size << 7 | (byte & 0x7f);
    const bool has_footer = (header[5] & 0x10) != 0;
    offset += size + (has_footer ? 2 : 1) * kTagHeader;
  }
  return offset;
}

/// libsndfile reads only the first stream of an Ogg file, skips damaged pages, and says nothing.
struct OggLayout {
  std::int64_t streams = 0;
  bool damaged = false;  ///< a page is wrong or missing, the last included
};

OggLayout check_ogg_pages(const Descriptor& file) {
  constexpr long kPiece = 1 << 16;
  constexpr long kHeaderPages = 3;
  ogg_sync_state state;
  ogg_sync_init(&state);
  const std::unique_ptr<ogg_sync_state, decltype(&ogg_sync_clear)> pages(&state, ogg_sync_clear);
  OggLayout layout;
  std::int64_t open_streams = 0;
  long expected = 0;
  // Up to the first bytes that are no page.
  for (std::int64_t offset = 0, count = 1; count > 0;) {
    ogg_page page;
    count = ogg_sync_pageseek(pages.get(), &page);
    if (count == 0) {
      count = file.read_at(offset, ogg_sync_buffer(pages.get(), kPiece), kPiece);
      ogg_sync_wrote(pages.get(), count);
      offset += count;
    } else if (count > 0) {
      const int starts = ogg_page_bos(&page) != 0 ? 1 : 0;
      layout.streams += starts;
      open_streams += starts - (ogg_page_eos(&page) != 0 ? 1 : 0);
      // A recording of a live stream jumps once, from its headers to where it was joined.
      const long number = ogg_page_pageno(&page);
      if (layout.streams == 1 && expected > kHeaderPages && number != expected)
        layout.damaged = true;
      expected = number + 1;
    }
  }
  layout.damaged = layout.damaged || open_streams > 0;
  return layout;
}

Signature signature_of_ogg(const Descriptor& file, std::string_view start) {
  const OggLayout layout = check_ogg_pages(file);
  Signature signature;
  if (layout.streams > 1) {
    signature = {Signature::Decoder::ffmpeg, "Ogg with several streams", true};
  } else if (start.find("\x01vorbis") == std::string::npos &&
             start.find("OpusHead") == std::string::npos) {
    signature = {Signature::Decoder::ffmpeg, "Ogg with neither Vorbis nor Opus"};
  }
  if (layout.damaged) signature.warning = kPartlyDecoded;
  return signature;
}

bool has_only_zeros(const Descriptor& file, std::int64_t offset) {
  for (std::string bytes; !(bytes = file.read_at(offset, 1 << 16)).empty();
       offset += std::ssize(bytes)) {
    if (bytes.find_first_not_of('\0') != std::string::npos) return false;
  }
  return true;
}

/// Whether another chunk or a tag starts here, as opposed to more samples.
bool starts_metadata(const Descriptor& file, std::int64_t offset, bool big_endian) {
  const std::string header = file.read_at(offset, kChunkHeader);
  if (std::ssize(header) < kChunkHeader) return true;
  if (header.starts_with("TAG") || header.starts_with("ID3") || header == "APETAGEX") return true;
  return std::all_of(header.begin(), header.begin() + 4,
                     [](char c) { return c >= ' ' && c <= '~'; }) &&
         offset + kChunkHeader + number_in(header.substr(4), big_endian) <= file.size();
}

/// sox writes sizes somewhat below 2³¹, arecord 2³¹, and ffmpeg 2³² − 1.
bool is_placeholder(std::int64_t size) {
  return (size >= 0x7e000000 && size <= 0x80000000) || (size >= 0xffff0000 && size <= 0xffffffff);
}

/// For samples that a header places at `offset`, with this size.
SampleChunk compared(const Descriptor& file, std::int64_t offset, std::int64_t size,
                     bool big_endian) {
  const std::int64_t end = offset + size;
  const bool streamed = is_placeholder(size);
  if (offset > file.size()) return {};
  if (end > file.size()) return {streamed ? State::streamed : State::cut_short, offset, big_endian};
  if (starts_metadata(file, end + size % 2, big_endian) || starts_metadata(file, end, big_endian) ||
      (size > 0 && has_only_zeros(file, end)))
    return {};
  return {streamed || size == 0 ? State::streamed : State::unfinished, offset, big_endian};
}

SampleChunk chunk_of_w64(const Descriptor& file) {
  constexpr std::int64_t kHeader = 24;  // a GUID, and a size that counts the header too
  std::int64_t offset = 40;
  for (int chunk = 0; chunk < kMostChunks; ++chunk) {
    const std::string header = file.read_at(offset, kHeader);
    if (std::ssize(header) < kHeader) break;
    const std::int64_t size = number_in(header.substr(16, 6), false);
    // A size that fills its eight bytes is a placeholder.
    if (header.starts_with("data"))
      return {offset + size > file.size() && header[22] == 0 ? State::cut_short
                                                             : State::as_declared};
    offset += (size + 7) / 8 * 8;
  }
  return {};
}

SampleChunk chunk_of_sphere(const Descriptor& file) {
  constexpr std::int64_t kHeader = 1024;
  const std::string header = file.read_at(0, kHeader);
  double bytes = 1;
  for (const std::string_view field :
       {"sample_count -i ", "channel_count -i ", "sample_n_bytes -i "}) {
    const std::size_t at = header.find(field);
    std::int64_t factor = 0;
    if (at != std::string::npos)
      std::from_chars(&header[at + field.size()], header.data() + header.size(), factor);
    bytes *= static_cast<double>(factor);
  }
  return {bytes > static_cast<double>(file.size() - kHeader) ? State::cut_short
                                                             : State::as_declared};
}

}  // namespace

std::int64_t number_in(std::string_view bytes, bool big_endian) {
  std::int64_t number = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i)
    number = number << 8 | static_cast<unsigned char>(bytes[big_endian ? i : bytes.size() - 1 - i]);
  return number;
}

Signature signature_of(const Descriptor& file, const std::filesystem::path& name) {
  struct Magic {
    std::size_t offset;
    std::string_view bytes;
    const char* what;
    bool may_be_video = false;
  };
  constexpr Magic kForFfmpeg[] = {{4, "ftypM4A ", "MP4 or AAC"},
                                  {4, "ftyp", "MP4 or AAC", true},
                                  {4, "moov", "QuickTime", true},
                                  {4, "mdat", "QuickTime", true},
                                  {4, "wide", "QuickTime", true},
                                  {0, "\x1a\x45\xdf\xa3", "Matroska or WebM", true},
                                  {8, "AVI ", "AVI", true},
                                  {0, "\x30\x26\xb2\x75", "Windows Media", true},
                                  {0, "FLV\x01", "Flash video", true},
                                  {0, "\0\0\x01\xba"sv, "MPEG video", true},
                                  {0, "\x0b\x77", "AC-3"},
                                  {0, "#!AMR", "AMR"},
                                  {0, "wvpk", "WavPack"},
                                  {0, "MAC ", "Monkey's Audio"}};
  constexpr std::size_t kTransportPacket = 188;
  constexpr std::size_t kLookedAt = 1024;
  std::string start = file.read_at(after_id3_tags(file), kLookedAt);
  start.resize(kLookedAt);

  for (const Magic& magic : kForFfmpeg) {
    if (start.compare(magic.offset, magic.bytes.size(), magic.bytes) == 0)
      return {Signature::Decoder::ffmpeg, magic.what, magic.may_be_video};
  }
  if (start.starts_with("OggS")) return signature_of_ogg(file, start);
  if (start.starts_with("NIST_1A") && start.find("law,embedded-shorten") != std::string::npos)
    throw InputError(
        "μ-law or A-law SPHERE with Shorten compression is not read; list the command "
        "`sph2pipe -f wav FILE |` in its place, with --allow-commands");
  if (start.starts_with("NIST_1A") && start.find("embedded-shorten") != std::string::npos)
    return {Signature::Decoder::ffmpeg, "SPHERE with Shorten compression"};
  if (start[0] == 'G' && start[kTransportPacket] == 'G' && start[2 * kTransportPacket] == 'G' &&
      start[3 * kTransportPacket] == 'G')
    return {Signature::Decoder::ffmpeg, "an MPEG transport stream", true};
  if (const std::int64_t sync = number_in(start.substr(0, 2), true); sync >= 0xffe0) {
    if ((sync & 6) == 0) return {Signature::Decoder::ffmpeg, "AAC"};
    return {Signature::Decoder::mpg123};
  }
  const bool misnamed =
      start.starts_with("RIFF") || start.starts_with("fLaC") || start.starts_with("FORM");
  if (lower_case(name.extension().native()) == ".mp3" && !misnamed)
    return {Signature::Decoder::mpg123};
  return {};
}

SampleChunk find_sample_chunk(const Descriptor& file) {
  const std::string start = file.read_at(0, 36);
  const std::string form = start.substr(0, 4);
  if (start.size() < 36) return {};
  if (form == ".snd")
    return compared(file, number_in(start.substr(4, 4), true), number_in(start.substr(8, 4), true),
                    true);
  if (form == "riff") return chunk_of_w64(file);
  if (form == "NIST") return chunk_of_sphere(file);
  if (form != "RIFF" && form != "RIFX" && form != "RF64" && form != "FORM") return {};
  const bool big_endian = form == "RIFX" || form == "FORM";
  const bool is_rf64 = form == "RF64";
  const std::int64_t whole_size =
      is_rf64 ? number_in(start.substr(20, 7), false) : number_in(start.substr(4, 4), big_endian);
  std::int64_t offset = 12;
  for (int chunk = 0; chunk < kMostChunks; ++chunk) {
    const std::string header = file.read_at(offset, kChunkHeader);
    if (std::ssize(header) < kChunkHeader) break;
    std::int64_t size = number_in(header.substr(4), big_endian);
    offset += kChunkHeader;
    if (!header.starts_with(form == "FORM" ? "SSND" : "data")) {
      offset += size + size % 2;
      continue;
    }
    if (is_rf64) size = number_in(start.substr(28, 7), false);
    const bool closed =
        size > 0 && whole_size + kChunkHeader == file.size() && offset + size <= file.size();
    if (closed) return {};
    // AIFF's samples come after two words, of which the first says how much later.
    const std::int64_t lead = form == "FORM" ? 8 + number_in(file.read_at(offset, 4), true) : 0;
    return compared(file, offset + lead, std::max<std::int64_t>(size - lead, 0), big_endian);
  }
  return {};
}

}  // namespace unweave
