#include <endian.h>

#include <bit>
#include <system_error>

#include "host/io/audio/decoder.hpp"
#include "host/io/audio/headers.hpp"
#include "host/system/process.hpp"
#include "host/system/unavailable.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// ffmpeg gets the open file and never its name, which it might take for an option or an address.
/// Playlists are not among the formats, so a file cannot make it read another.
std::vector<std::string> ffmpeg_call() {
  return {
      "ffmpeg", "-nostdin", "-loglevel", "repeat+error", "-threads", "1", "-protocol_whitelist",
      "file", "-format_whitelist",
      "mov,matroska,avi,asf,flv,mpeg,mpegts,aac,ac3,eac3,amr,wv,ape,ogg,nistsphere,caf,wav,aiff",
      "-i", "file:/proc/self/fd/0", "-map", "0:a:0?", "-map_metadata", "-1", "-vn",
      // Silence takes the place of packets that are missing, also at the start, so that every sound
      // keeps its time. Time stamps that are off by less than 40 ms only jitter.
      "-filter:a", "aresample=async=1:min_comp=0.04:min_hard_comp=0.04:first_pts=0", "-codec:a",
      "pcm_f32be", "-f", "au", "pipe:1"};
}

class FfmpegDecoder final : public Decoder {
 public:
  FfmpegDecoder(const Descriptor& file, Patience patience)
      : ffmpeg_(ffmpeg_call(), file), patience_(std::move(patience)) {
    // An AU header is six big-endian words: magic, its own size, data size, encoding, rate,
    // channels.
    constexpr std::int64_t kHeader = 24;
    constexpr std::int64_t kLongestNote = 1024;
    const std::string header = next_bytes(kHeader);
    if (std::ssize(header) < kHeader) {
      finish();
      throw InputError("ffmpeg finds no audio in it");
    }
    const auto word = [&](std::size_t i) { return number_in(header.substr(4 * i, 4), true); };
    if (!header.starts_with(".snd") || word(1) < kHeader || word(1) > kLongestNote)
      throw InputError("ffmpeg gave no audio for it");
    next_bytes(word(1) - kHeader);
    sample_rate = static_cast<int>(word(4));
    channels = static_cast<int>(word(5));
  }

  std::int64_t read(float* samples, std::int64_t frames) override {
    const std::int64_t frame_bytes = channels * std::int64_t{sizeof(float)};
    const std::int64_t count =
        ffmpeg_.output().read(samples, frames * frame_bytes, patience_) / frame_bytes;
    for (std::int64_t i = 0; i < count * channels; ++i)
      samples[i] = std::bit_cast<float>(be32toh(std::bit_cast<std::uint32_t>(samples[i])));
    if (count < frames) finish();
    return count;
  }

 private:
  std::string next_bytes(std::int64_t count) {
    std::string bytes(count, '\0');
    bytes.resize(ffmpeg_.output().read(bytes.data(), count, patience_));
    return bytes;
  }

  void finish() {
    const int status = ffmpeg_.wait(patience_);
    std::string complaint = ffmpeg_.complaint();
    // It starts with an address in memory, or with the descriptor's name.
    for (const std::string_view prefix_end : {"] ", "/fd/0: "}) {
      if (const std::size_t at = complaint.find(prefix_end); at != std::string::npos)
        complaint.erase(0, at + prefix_end.size());
    }
    if (ffmpeg_.errors().find("does not contain any stream") != std::string::npos)
      throw InputError("it has no audio stream");
    // From version 6.1 on, any status may be an error code. A signal that it catches gives 255.
    if (status < 0 || (status == 255 && complaint.empty()))
      throw Unavailable("ffmpeg was ended by a signal");
    if (status != 0)
      throw InputError("ffmpeg cannot decode it (" +
                       (complaint.empty() ? "status " + std::to_string(status) : complaint) + ")");
    if (!complaint.empty()) warning = "it may be damaged; ffmpeg says: " + complaint;
  }

  Process ffmpeg_;
  Patience patience_;
};

}  // namespace

std::unique_ptr<Decoder> ffmpeg_decoder(const Descriptor& file, const std::string& what,
                                        const Patience& patience) {
  try {
    return std::make_unique<FfmpegDecoder>(file, patience);
  } catch (const std::system_error& error) {
    throw Unavailable("it is " + what + ", which needs ffmpeg, and that " +
                      (error.code() == std::errc::no_such_file_or_directory
                           ? "is not installed"
                           : "cannot be run (" + error.code().message() + ")"));
  }
}

}  // namespace unweave
