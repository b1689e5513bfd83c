#include "host/io/audio/read.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <system_error>

#include "host/io/audio/check.hpp"
#include "host/io/audio/headers.hpp"
#include "host/system/files.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"
#include "host/system/unavailable.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// These containers hold more codecs than libsndfile reads. If ffmpeg fails too, the first reason
/// stands.
std::unique_ptr<Decoder> sndfile_or_ffmpeg(const Descriptor& file,
                                           const std::filesystem::path& name,
                                           const WaitCallback& on_wait) {
  try {
    return sndfile_decoder(file, name);
  } catch (const InputError& refusal) {
    if (!contains({"caff", "RIFF", "FORM"}, file.read_at(0, 4))) throw;
    try {
      return ffmpeg_decoder(file, {.what = "perhaps a rarer codec"}, on_wait);
    } catch (const Unavailable& error) {
      throw Unavailable(std::string(refusal.what()) + "; " + error.what());
    } catch (const InputError&) {
      throw refusal;
    }
  }
}

/// The file, and which of its streams.
std::pair<std::filesystem::path, int> stream_at(const std::filesystem::path& path) {
  const auto* named = std::ranges::find(kStemStreams, path.filename().native());
  if (named == kStemStreams.end() || !has_stem_streams(path.parent_path())) return {path, 0};
  return {path.parent_path(), static_cast<int>(named - kStemStreams.begin())};
}

}  // namespace

bool has_stem_streams(const std::filesystem::path& path) {
  return lower_case(path.filename().native()).ends_with(".stem.mp4");
}

void check_silence(double silent_seconds, double most_seconds) {
  if (most_seconds > 0 && silent_seconds >= most_seconds)
    throw Unavailable(fmt::format("it is stuck: no audio has come for {:g} s", most_seconds));
}

AudioReader::AudioReader(const std::filesystem::path& path, const Spooling& spooling)
    : name_(path) {
  naming_failures([&] {
    const auto [file, stream] = stream_at(path);
    file_ = Descriptor(file, O_RDONLY | O_NONBLOCK);
    start(spooling, stream);
  });
}

AudioReader::AudioReader(Descriptor file, std::filesystem::path name, const Spooling& spooling)
    : name_(std::move(name)), file_(std::move(file)) {
  naming_failures([&] { start(spooling); });
}

void AudioReader::naming_failures(const std::function<void()>& step) const {
  try {
    step();
  } catch (const Unavailable& error) {
    throw Unavailable(name_.string() + ": " + error.what());
  } catch (const InputError& error) {
    fail_on(name_, error.what());
  } catch (const std::system_error& error) {
    throw Unavailable(name_.string() + ": " + error.code().message());
  }
}

void AudioReader::start(const Spooling& spooling, int stream) {
  const struct stat status = file_.status();
  stamp_ = stamp_of(status);
  if (S_ISDIR(status.st_mode)) throw InputError("it is a folder");
  if (S_ISCHR(status.st_mode) || S_ISBLK(status.st_mode))
    throw InputError("it is a terminal or another device, not a file or a pipe");
  if (!S_ISREG(status.st_mode)) file_ = spooled(file_, spooling.folder, spooling.on_wait);
  opened_ = file_.status();
  if (opened_.st_size == 0) throw InputError("the file is empty");

  Signature signature = signature_of(file_, name_);
  signature.stream = stream;
  if (signature.decoder == Signature::Decoder::ffmpeg)
    decoder_ = ffmpeg_decoder(file_, signature, spooling.on_wait);
  if (signature.decoder == Signature::Decoder::sndfile)
    decoder_ = sndfile_or_ffmpeg(file_, name_, spooling.on_wait);
  if (!decoder_) decoder_ = mpg123_decoder(file_);
  if (!signature.warning.empty()) decoder_->warning = signature.warning;
  check_format(sample_rate(), channels());
}

// The change time is left out, since it also moves when another file takes this one's name.
void AudioReader::check_unchanged() const {
  const struct stat now = file_.status();
  if (now.st_size != opened_.st_size || now.st_mtim.tv_sec != opened_.st_mtim.tv_sec ||
      now.st_mtim.tv_nsec != opened_.st_mtim.tv_nsec)
    throw Unavailable("it was changed while it was being read");
}

Audio AudioReader::read(std::int64_t most_frames) {
  constexpr std::int64_t kSamplesAtOnce = 1 << 14;
  Audio audio{sample_rate(), channels(), {}};
  naming_failures([&] {
    for (std::int64_t done = 0, count = 1; done < most_frames && count > 0; done += count) {
      const std::int64_t wanted = std::min(kSamplesAtOnce / channels(), most_frames - done);
      audio.samples.resize((done + wanted) * channels());
      count = decoder_->read(&audio.samples[done * channels()], wanted);
      audio.samples.resize((done + count) * channels());
    }
    check_unchanged();
  });
  return audio;
}

bool AudioReader::seek(std::int64_t frame) {
  bool moved = false;
  naming_failures([&] { moved = decoder_->seek(frame); });
  return moved;
}

double decoded_bytes_hint(const std::filesystem::path& path) {
  constexpr double kLossyExpansion = 24;  // of stereo at 44.1 kHz and about 120 kbit/s
  std::error_code error;
  const auto stored = static_cast<double>(std::filesystem::file_size(stream_at(path).first, error));
  if (error) return 0;
  const double guess = stored * kLossyExpansion;
  try {
    const Descriptor file(path, O_RDONLY | O_NONBLOCK);
    const bool is_plain = signature_of(file, path).decoder == Signature::Decoder::sndfile;
    const std::unique_ptr<Decoder> decoder = is_plain ? sndfile_decoder(file, path) : nullptr;
    if (!decoder || decoder->claimed_frames <= 0) return guess;
    return static_cast<double>(decoder->claimed_frames) * decoder->channels * sizeof(float);
  } catch (const std::runtime_error&) {
    return guess;  // Whoever reads the file reports what is wrong with it.
  }
}

AudioShape measure_audio(const std::filesystem::path& path) {
  AudioReader reader(path);
  AudioShape shape{reader.sample_rate(), reader.channels()};
  while (const std::int64_t frames = reader.read(1024).frames()) shape.frames += frames;
  return shape;
}

Audio read_audio(const std::filesystem::path& path) {
  return AudioReader(path).read(std::numeric_limits<std::int64_t>::max());
}

}  // namespace unweave
