#include "host/io/audio/check.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "unweave/error.hpp"

namespace unweave {

void check_format(int sample_rate, int channels) {
  constexpr int kHighestRate = 768'000;
  if (sample_rate < 1 || sample_rate > kHighestRate)
    throw InputError(
        fmt::format("the sample rate must be from 1 to {} Hz, not {}", kHighestRate, sample_rate));
  if (channels < 1 || channels > kMostAudioChannels)
    throw InputError(
        fmt::format("there must be from 1 to {} channels, not {}", kMostAudioChannels, channels));
}

void check_frames(const Audio& audio) {
  check_format(audio.sample_rate, audio.channels);
  if (audio.samples.size() % audio.channels != 0) {
    throw InputError(fmt::format("{} samples do not make whole frames of {} channels",
                                 audio.samples.size(), audio.channels));
  }
}

bool is_finite(std::span<const float> samples) {
  // With no early exit, the loop is vectorised.
  int others = 0;
  for (const float sample : samples) others |= std::isfinite(sample) ? 0 : 1;
  return others == 0;
}

void check_audio(const Audio& audio, std::int64_t first_frame,
                 std::span<const std::int64_t> picked) {
  check_frames(audio);
  if (audio.samples.empty()) throw InputError("it holds no samples");
  if (is_finite(audio.samples)) return;
  const auto bad = std::find_if(audio.samples.begin(), audio.samples.end(),
                                [](float sample) { return !std::isfinite(sample); });
  const auto index = bad - audio.samples.begin();
  const auto place = index % audio.channels;
  const std::string channel =
      picked.empty() ? fmt::to_string(place + 1)
                     : fmt::format("{} ({} in --channels)", picked[place] + 1, picked[place]);
  throw InputError(fmt::format("sample {} of channel {} is {}",
                               first_frame + index / audio.channels, channel,
                               std::isnan(*bad) ? "NaN" : "infinite"));
}

void check_audio_of(const std::string& name, const Audio& audio, std::int64_t first_frame) {
  try {
    check_audio(audio, first_frame);
  } catch (const InputError& error) {
    throw InputError(name + ": " + error.what());
  }
}

}  // namespace unweave
