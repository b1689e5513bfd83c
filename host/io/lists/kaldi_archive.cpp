#include "host/io/lists/kaldi_archive.hpp"

#include <fmt/format.h>

#include <optional>

#include "host/io/audio/headers.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr Index kHeader = 12;
constexpr Index kLongestKey = 1024;

/// Where the space before the next WAV is.
std::optional<Index> next_wav(const Descriptor& archive, Index from) {
  constexpr Index kPiece = 1 << 18;
  for (std::string piece; std::ssize(piece = archive.read_at(from, kPiece + kHeader)) > kHeader;
       from += kPiece) {
    for (std::size_t at = 0; (at = piece.find(" RIFF", at)) < kPiece; ++at) {
      if (at + kHeader < piece.size() && piece.compare(at + 9, 4, "WAVE") == 0)
        return from + static_cast<Index>(at);
    }
  }
  return std::nullopt;
}

/// How many of the bytes before `end` could be a part of a key.
Index printable_before(const Descriptor& archive, Index end) {
  const std::string bytes =
      archive.read_at(std::max<Index>(end - kLongestKey, 0), std::min(end, kLongestKey));
  return std::find_if(bytes.rbegin(), bytes.rend(),
                      [](unsigned char c) { return c <= ' ' || c == 0x7f; }) -
         bytes.rbegin();
}

/// A WAV that went through a pipe does not know its length, so it ends where the next key starts.
/// Its last samples may look like text too. Then the keys are taken to be of one length.
Index end_of_piped(const Descriptor& archive, Index offset) {
  const std::optional<Index> space = next_wav(archive, offset + kHeader);
  if (!space) return archive.size();
  const std::string header = archive.read_at(offset, 4096);
  const std::size_t format = header.find("fmt ");
  const std::size_t data = header.find("data");
  const Index frame = format + 22 <= data && data != std::string::npos
                          ? number_in(header.substr(format + 20, 2), false)
                          : 0;
  std::vector<Index> lengths;
  for (Index length = frame > 0 ? printable_before(archive, *space) : 0; length > 0; --length) {
    if ((*space - length - offset - static_cast<Index>(data) - 8) % frame == 0)
      lengths.push_back(length);
  }
  const Index first_key = static_cast<Index>(archive.read_at(0, kLongestKey).find(' '));
  if (std::ranges::find(lengths, first_key) != lengths.end()) return *space - first_key;
  if (lengths.size() == 1) return *space - lengths.front();
  throw InputError(fmt::format(
      "the WAV at byte {} was written to a pipe, and its end cannot be told from the next key",
      offset));
}

}  // namespace

IndexRange audio_in_archive(const Descriptor& archive, Index offset) {
  constexpr Index kMark = 5;
  // What sox and ffmpeg write for a length that they do not know is above this, or else no audio.
  constexpr Index kLongest = 0x7fff0000;
  constexpr Index kEmptyWav = 44;
  const std::string start = archive.read_at(offset, 16);
  if (start.starts_with("RIFF") && start.size() >= 8) {
    const Index size = 8 + number_in(start.substr(4, 4), false);
    const bool is_known = size > kEmptyWav && size < kLongest && size <= archive.size() - offset;
    return {offset, is_known ? size : end_of_piped(archive, offset) - offset};
  }
  // kaldiio gives the length of a length, and then that length.
  const Index digits = start.size() > kMark ? start[kMark] : 0;
  if (start.starts_with("AUDIO") && digits > 0 && digits < 8)
    return {offset + kMark + 1 + digits, number_in(start.substr(kMark + 1, digits), false)};
  throw InputError(
      fmt::format("no audio file starts at byte {}; features and arrays are not read", offset));
}

}  // namespace unweave
