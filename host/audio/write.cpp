#include <algorithm>
#include <cmath>

#include "host/audio/sound_file.hpp"
#include "unweave/audio.hpp"

namespace unweave {
namespace {

int sndfile_format(const Audio& audio, AudioFormat format) {
  constexpr std::size_t kMostWavBytes = 0xffff0000;  // 4 GiB, less room for the header
  const bool is_float = format.sample_type == SampleType::float32;
  const bool is_short = format.sample_type == SampleType::int16;
  const int subtype = is_float ? SF_FORMAT_FLOAT : is_short ? SF_FORMAT_PCM_16 : SF_FORMAT_PCM_24;
  if (format.container == Container::flac) return SF_FORMAT_FLAC | subtype;
  const std::size_t bytes = audio.samples.size() * (is_float ? 4 : is_short ? 2 : 3);
  return (bytes > kMostWavBytes ? SF_FORMAT_RF64 : SF_FORMAT_WAV) | subtype;
}

}  // namespace

std::int64_t write_audio(const std::filesystem::path& path, const Audio& audio,
                         AudioFormat format) {
  SF_INFO info{};
  info.samplerate = audio.sample_rate;
  info.channels = audio.channels;
  info.format = sndfile_format(audio, format);
  if (sf_format_check(&info) == 0) {
    fail_on(path, "the format cannot hold " + std::to_string(audio.channels) +
                      " channels of this sample type");
  }
  SoundFile file = open_sound_file(path, SFM_WRITE, info, "cannot be written");
  // The PEAK chunk holds the time of writing, so that no two runs would give the same bytes.
  sf_command(file.get(), SFC_SET_ADD_PEAK_CHUNK, nullptr, SF_FALSE);
  sf_command(file.get(), SFC_SET_CLIPPING, nullptr, SF_TRUE);
  if (sf_writef_float(file.get(), audio.samples.data(), audio.frames()) != audio.frames()) {
    fail_on(path, std::string("cannot be written (") + sf_strerror(file.get()) + ")");
  }
  if (const int status = sf_close(file.release()); status != 0) {
    fail_on(path, std::string("cannot be written (") + sf_error_number(status) + ")");
  }
  if (format.sample_type == SampleType::float32) return 0;
  return std::count_if(audio.samples.begin(), audio.samples.end(),
                       [](float sample) { return std::abs(sample) > 1; });
}

}  // namespace unweave
