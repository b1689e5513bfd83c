#include "host/audio/headers.hpp"

#include <algorithm>

#include "host/text.hpp"

namespace unweave {
namespace {

using namespace std::string_view_literals;
using State = SampleChunk::State;

constexpr std::int64_t kChunkHeader = 8;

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

/// libsndfile reads only the first stream of an Ogg file, and says nothing of the others.
Signature signature_of_ogg(const Descriptor& file, std::string_view start) {
  constexpr std::int64_t kLongestPage = 65'307;
  constexpr std::size_t kPageHeader = 27;
  if (start.find("vorbis") == std::string::npos && start.find("OpusHead") == std::string::npos)
    return {Signature::Decoder::ffmpeg, "Ogg with neither Vorbis nor Opus first"};
  const std::string end =
      file.read_at(std::max<std::int64_t>(file.size() - kLongestPage, 0), kLongestPage);
  const std::size_t page = end.rfind("OggS\0"sv);
  if (page == std::string::npos || page + kPageHeader > end.size()) return {.cut_short = true};
  if (end.substr(page + 14, 4) != start.substr(14, 4))
    return {Signature::Decoder::ffmpeg, "a chain of Ogg streams"};
  const std::size_t segments = static_cast<unsigned char>(end[page + kPageHeader - 1]);
  std::size_t page_end = page + kPageHeader + segments;
  for (const unsigned char size : end.substr(page + kPageHeader, segments)) page_end += size;
  const bool is_last = (end[page + 5] & 4) != 0;
  return {.cut_short = !is_last || page_end > end.size()};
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

/// sox writes sizes just below 2³¹, arecord 2³¹, and ffmpeg 2³² − 1.
bool is_placeholder(std::int64_t size) {
  return (size >= 0x7fff0000 && size <= 0x80000000) || size >= 0xffff0000;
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
  };
  constexpr Magic kForFfmpeg[] = {{4, "ftyp", "MP4 or AAC"},
                                  {4, "moov", "QuickTime"},
                                  {4, "mdat", "QuickTime"},
                                  {4, "wide", "QuickTime"},
                                  {0, "\x1a\x45\xdf\xa3", "Matroska or WebM"},
                                  {8, "AVI ", "AVI"},
                                  {0, "\x30\x26\xb2\x75", "Windows Media"},
                                  {0, "FLV\x01", "Flash video"},
                                  {0, "\0\0\x01\xba"sv, "MPEG video"},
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
      return {Signature::Decoder::ffmpeg, magic.what};
  }
  if (start.starts_with("OggS")) return signature_of_ogg(file, start);
  if (start.starts_with("NIST_1A") && start.find("embedded-shorten") != std::string::npos)
    return {Signature::Decoder::ffmpeg, "SPHERE with Shorten compression"};
  if (start[0] == 'G' && start[kTransportPacket] == 'G' && start[2 * kTransportPacket] == 'G' &&
      start[3 * kTransportPacket] == 'G')
    return {Signature::Decoder::ffmpeg, "an MPEG transport stream"};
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
  constexpr int kMostChunks = 1000;
  const std::string start = file.read_at(0, 36);
  const std::string form = start.substr(0, 4);
  if (start.size() < 36 || (form != "RIFF" && form != "RIFX" && form != "RF64" && form != "FORM"))
    return {};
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
    const std::int64_t end = offset + size;
    const bool streamed = !is_rf64 && is_placeholder(size);
    if (end > file.size())
      return {streamed ? State::streamed : State::cut_short, offset, big_endian};
    const bool closed = size > 0 && whole_size + kChunkHeader == file.size();
    if (form == "FORM" || closed || starts_metadata(file, end + size % 2, big_endian) ||
        starts_metadata(file, end, big_endian))
      return {};
    return {streamed ? State::streamed : State::unfinished, offset, big_endian};
  }
  return {};
}

}  // namespace unweave
