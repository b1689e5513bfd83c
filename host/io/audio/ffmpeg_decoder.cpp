#include <endian.h>
#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <iterator>
#include <nlohmann/json.hpp>
#include <sstream>
#include <system_error>

#include "host/io/audio/decoder.hpp"
#include "host/io/audio/headers.hpp"
#include "host/system/process.hpp"
#include "host/system/text.hpp"
#include "host/system/unavailable.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// Time stamps that are off by less only jitter.
constexpr double kLeastGapSeconds = 0.04;

/// The program gets the open file and never its name, which it might take for an option or an
/// address. Playlists are not among the formats, so a file cannot make it read another.
std::vector<std::string> call(const std::string& before, const std::string& after) {
  std::istringstream words(
      before +
      " -loglevel repeat+error -threads 1 -protocol_whitelist file -format_whitelist "
      "mov,matroska,avi,asf,flv,mpeg,mpegts,aac,ac3,eac3,amr,wv,ape,ogg,nistsphere,caf,wav,aiff "
      "-i file:/proc/self/fd/0 " +
      after);
  return {std::istream_iterator<std::string>(words), {}};
}

/// Silence takes the place of missing packets, so that every sound keeps its time. A jump of more
/// than an hour is no gap. No packet may start before the last one ends, or samples would be
/// dropped.
std::vector<std::string> decoding_call(int stream) {
  return call(
      "ffmpeg -nostdin -dts_delta_threshold 3600 -dts_error_threshold 3600",
      fmt::format(
          "-map 0:a:{1}? -map_metadata -1 -vn -filter:a "
          "asetpts='st(1,if(N,max(PTS,ld(0)),PTS));st(0,ld(1)+S/SR/TB);ld(1)',"
          "aresample=async=1:min_comp={0}:min_hard_comp={0} -codec:a pcm_f32be -f au pipe:1",
          kLeastGapSeconds, stream));
}

using Json = nlohmann::json;

/// What ffprobe says of the file and its streams. Nothing without ffprobe.
Json probe(const Descriptor& file, const WaitCallback& on_wait) try {
  Process ffprobe(call("ffprobe",
                       "-of json -show_entries stream=codec_type,start_time,channel_layout:"
                       "stream_disposition=attached_pic:stream_tags:format_tags"),
                  file);
  std::string text(1 << 18, '\0');
  text.resize(ffprobe.output().read(text.data(), std::ssize(text), on_wait));
  const Json found = Json::parse(text, nullptr, false);
  return found.is_object() ? found : Json::object();
} catch (const std::system_error&) {
  return Json::object();
}

/// The first of its kind that is no cover picture.
Json stream_of(const Json& probed, const std::string& kind) {
  for (const Json& stream : probed.value("streams", Json::array())) {
    if (stream.value("codec_type", "") == kind &&
        stream.value("/disposition/attached_pic"_json_pointer, 0) == 0)
      return stream;
  }
  return Json::object();
}

/// How long after its picture a video's sound starts. ffmpeg's own padding of that would be
/// repeated wherever the channels change. 0 without a picture.
double late_start_seconds(const Json& probed) {
  constexpr double kLatest = 3600;
  const auto start_of = [&](const std::string& kind) {
    return number_in<double>(stream_of(probed, kind).value("start_time", "")).value_or(NAN);
  };
  const double seconds = start_of("audio") - start_of("video");
  return seconds >= kLeastGapSeconds && seconds <= kLatest ? seconds : 0;
}

Metadata metadata_in(const Json& probed) {
  Metadata metadata;
  const Json audio = stream_of(probed, "audio");
  for (const Json& owner : {audio, probed.value("format", Json::object())}) {
    const Json tags = owner.value("tags", Json::object());
    for (const auto& tag : tags.items()) metadata.add_tag(tag.key(), tag.value());
  }
  metadata.speakers = speakers_of_layout(audio.value("channel_layout", ""));
  return metadata;
}

class FfmpegDecoder final : public Decoder {
 public:
  FfmpegDecoder(const Descriptor& file, const Signature& signature, WaitCallback on_wait)
      : ffmpeg_(decoding_call(signature.stream), file), on_wait_(std::move(on_wait)) {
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
    const Json probed = probe(file, on_wait_);
    metadata = metadata_in(probed);
    if (signature.may_be_video)
      silent_frames_ = std::llround(late_start_seconds(probed) * sample_rate);
  }

  std::int64_t read(float* samples, std::int64_t frames) override {
    if (const std::int64_t count = std::min(frames, silent_frames_); count > 0) {
      std::fill_n(samples, count * channels, 0.0F);
      silent_frames_ -= count;
      return count;
    }
    const std::int64_t frame_bytes = channels * std::int64_t{sizeof(float)};
    const std::int64_t count =
        ffmpeg_.output().read(samples, frames * frame_bytes, on_wait_) / frame_bytes;
    for (std::int64_t i = 0; i < count * channels; ++i)
      samples[i] = std::bit_cast<float>(be32toh(std::bit_cast<std::uint32_t>(samples[i])));
    if (count < frames) finish();
    return count;
  }

 private:
  std::string next_bytes(std::int64_t count) {
    std::string bytes(count, '\0');
    bytes.resize(ffmpeg_.output().read(bytes.data(), count, on_wait_));
    return bytes;
  }

  void finish() {
    const int status = ffmpeg_.wait(on_wait_);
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
    // These are the loader's, a shell's or a container's, for a program that did not start.
    if (status >= 125 && status <= 127)
      throw Unavailable("ffmpeg cannot be run (" + complaint + ")");
    if (status != 0)
      throw InputError("ffmpeg cannot decode it (" +
                       (complaint.empty() ? "status " + std::to_string(status) : complaint) + ")");
    // Some versions stop at a link of an Ogg chain that has other channels, and still give 0.
    if (ffmpeg_.errors().find("Not yet implemented") != std::string::npos)
      throw InputError("this ffmpeg cannot decode all of it (" + complaint + ")");
    if (!complaint.empty()) warning = "it may be damaged; ffmpeg says: " + complaint;
  }

  Process ffmpeg_;
  WaitCallback on_wait_;
  std::int64_t silent_frames_ = 0;  ///< still to come before the first packet
};

}  // namespace

std::unique_ptr<Decoder> ffmpeg_decoder(const Descriptor& file, const Signature& signature,
                                        const WaitCallback& on_wait) {
  try {
    return std::make_unique<FfmpegDecoder>(file, signature, on_wait);
  } catch (const std::system_error& error) {
    throw Unavailable("it is " + signature.what + ", which needs ffmpeg, and that " +
                      (error.code() == std::errc::no_such_file_or_directory
                           ? "is not installed"
                           : "cannot be run (" + error.code().message() + ")"));
  }
}

}  // namespace unweave
