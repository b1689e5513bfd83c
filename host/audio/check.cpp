#include "host/audio/check.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "unweave/error.hpp"

namespace unweave {

void check_audio(const Audio& audio, std::int64_t first_frame) {
  constexpr int kHighestRate = 768'000;
  if (audio.sample_rate < 1 || audio.sample_rate > kHighestRate) {
    throw InputError(fmt::format("the sample rate must be from 1 to {} Hz, not {}", kHighestRate,
                                 audio.sample_rate));
  }
  if (audio.channels < 1 || audio.samples.size() % audio.channels != 0) {
    throw InputError(fmt::format("{} samples do not make whole frames of {} channels",
                                 audio.samples.size(), audio.channels));
  }
  if (audio.samples.empty()) throw InputError("it holds no samples");
  const auto bad = std::find_if(audio.samples.begin(), audio.samples.end(),
                                [](float sample) { return !std::isfinite(sample); });
  if (bad != audio.samples.end()) {
    const auto index = bad - audio.samples.begin();
    throw InputError(fmt::format("sample {} of channel {} is {}",
                                 first_frame + index / audio.channels, index % audio.channels + 1,
                                 std::isnan(*bad) ? "NaN" : "infinite"));
  }
}

void check_audio_of(const std::string& name, const Audio& audio) {
  try {
    check_audio(audio);
  } catch (const InputError& error) {
    throw InputError(name + ": " + error.what());
  }
}

}  // namespace unweave
