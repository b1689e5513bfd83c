#include "host/io/audio/write.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "host/system/files.hpp"
#include "host/system/names.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

SF_INFO sndfile_format(AudioShape shape, AudioFormat format, std::int64_t most_wav_bytes) {
  const bool is_float = format.sample_type == SampleType::float32;
  const bool is_short = format.sample_type == SampleType::int16;
  const std::int64_t bytes = shape.samples() * (is_float ? 4 : is_short ? 2 : 3);
  SF_INFO info{};
  info.samplerate = shape.sample_rate;
  info.channels = shape.channels;
  info.format = is_float ? SF_FORMAT_FLOAT : is_short ? SF_FORMAT_PCM_16 : SF_FORMAT_PCM_24;
  info.format |= format.container == Container::flac ? SF_FORMAT_FLAC
                 : bytes > most_wav_bytes            ? SF_FORMAT_RF64
                                                     : SF_FORMAT_WAV;
  return info;
}

float steps_of(SampleType type) {
  if (type == SampleType::float32) return 0;
  return type == SampleType::int16 ? 0x1p15F : 0x1p23F;
}

}  // namespace

void check_writable(AudioShape shape, AudioFormat format) {
  const SF_INFO info = sndfile_format(shape, format, kMostWavBytes);
  if (sf_format_check(&info) == 0)
    throw InputError(
        fmt::format("the format cannot hold {} channels of this sample type", shape.channels));
}

AudioWriter::AudioWriter(const std::filesystem::path& path, std::filesystem::path name,
                         AudioShape shape, AudioFormat format, std::int64_t most_wav_bytes,
                         const Metadata& metadata)
    : name_(std::move(name)), steps_(steps_of(format.sample_type)) {
  naming_failures([&] {
    check_writable(shape, format);
    const int access = format.container == Container::flac ? O_RDWR : O_WRONLY;  // for its tags
    file_ = Descriptor(path, access | O_CREAT | O_TRUNC);
    SF_INFO info = sndfile_format(shape, format, most_wav_bytes);
    const bool is_wav = (info.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_WAV;
    if (is_wav && names_speakers(metadata, shape.channels))
      info.format = SF_FORMAT_WAVEX | (info.format & SF_FORMAT_SUBMASK);
    sound_.emplace(file_, SFM_WRITE, info);
    // The PEAK chunk holds the time of writing, so that no two runs would give the same bytes.
    // RF64 starts without one, and there this very call would add it.
    if (is_wav) sf_command(sound_->get(), SFC_SET_ADD_PEAK_CHUNK, nullptr, SF_FALSE);
    sf_command(sound_->get(), SFC_SET_CLIPPING, nullptr, SF_TRUE);
    write_metadata(sound_->get(), info, metadata);
    complete_ = [this, info, metadata] { complete_metadata(file_, info, metadata); };
  });
}

void AudioWriter::naming_failures(const std::function<void()>& step) const {
  try {
    step();
  } catch (const InputError& error) {
    fail_on(name_, fmt::format("cannot be written ({})", error.what()));
  } catch (const std::system_error& error) {
    throw InputError(unwritable(name_, error.code()));
  }
}

void AudioWriter::write(const Audio& piece) {
  // While it clips, libsndfile rounds WAV's integers down, which would add half a step of offset.
  std::vector<float> rounded(steps_ > 0 ? piece.samples.size() : 0);
  for (std::size_t i = 0; i < rounded.size(); ++i) {
    const float sample = piece.samples[i];
    clipped_ += std::abs(sample) > 1 ? 1 : 0;
    rounded[i] = std::rint(std::clamp(sample, -1.0F, 1.0F) * steps_) / steps_;
  }
  const float* samples = steps_ > 0 ? rounded.data() : piece.samples.data();
  naming_failures([&] {
    const sf_count_t written = sf_writef_float(sound_->get(), samples, piece.frames());
    sound_->check();
    if (written != piece.frames()) throw InputError(sf_strerror(sound_->get()));
  });
}

std::int64_t AudioWriter::close() {
  naming_failures([&] {
    sound_->close();
    complete_();
    file_.finish();
  });
  return clipped_;
}

std::int64_t write_audio(const std::filesystem::path& path, const Audio& audio,
                         AudioFormat format) {
  if (audio.sample_rate < 1 || audio.channels < 1)
    fail_on(path, fmt::format("cannot be written with {} Hz and {} channels", audio.sample_rate,
                              audio.channels));
  AudioWriter writer(path, path, shape_of(audio), format);
  writer.write(audio);
  return writer.close();
}

AudioFormat parse_audio_format(const std::string& container,
                               const std::optional<std::string>& bits) {
  constexpr std::array kTypes = {SampleType::int16, SampleType::int24, SampleType::float32};
  const bool flac = index_of_choice({"wav", "flac"}, container, "--format") == 1;
  const std::string type = bits.value_or(flac ? "24" : "float");
  return {flac ? Container::flac : Container::wav,
          kTypes[index_of_choice({"16", "24", "float"}, type, "--bits")]};
}

}  // namespace unweave
