#include "host/io/audio/convert.hpp"

#include <fmt/format.h>

#include <numeric>
#include <utility>

#include "host/io/audio/resampler.hpp"
#include "kernels/batch.hpp"
#include "unweave/error.hpp"

namespace unweave {

Audio mixed_down(const Audio& audio) {
  Audio mono{audio.sample_rate, 1, std::vector<float>(audio.frames())};
  for (Index i = 0; i < audio.frames(); ++i) {
    const float* frame = &audio.samples[i * audio.channels];
    mono.samples[i] =
        static_cast<float>(std::accumulate(frame, frame + audio.channels, 0.0) / audio.channels);
  }
  return mono;
}

void check_picks(std::span<const std::int64_t> channels, Index count, std::string_view asker) {
  for (const Index channel : channels) {
    if (channel >= count) {
      throw InputError(
          fmt::format("{} asks for channel {}, but it has {} channel{}, counted from 0", asker,
                      channel, count, count == 1 ? "" : "s"));
    }
  }
}

Audio picked_channels(const Audio& audio, std::span<const std::int64_t> channels,
                      std::string_view asker) {
  check_picks(channels, audio.channels, asker);
  const Index frames = audio.frames();
  const Index count = std::ssize(channels);
  Audio picked{audio.sample_rate, static_cast<int>(count), std::vector<float>(frames * count)};
  for (Index i = 0; i < frames; ++i) {
    for (Index c = 0; c < count; ++c)
      picked.samples[i * count + c] = audio.samples[i * audio.channels + channels[c]];
  }
  return picked;
}

Audio part_of(const Audio& audio, IndexRange frames) {
  const auto at = [&](Index frame) {
    return audio.samples.begin() + std::min(frame, audio.frames()) * audio.channels;
  };
  return {audio.sample_rate, audio.channels, {at(frames.first), at(frames.end())}};
}

Audio resampled(const Audio& audio, int sample_rate) {
  if (sample_rate == audio.sample_rate) return audio;
  const Index frames = ceil_div(audio.frames() * sample_rate, audio.sample_rate);
  const NextFrames next = [&audio, done = Index{0}](Index count) mutable {
    return part_of(audio, {std::exchange(done, done + count), count});
  };
  Audio result = resampling(next, audio.sample_rate, sample_rate, audio.channels,
                            ResamplingQuality::low)(frames);
  result.samples.resize(frames * audio.channels);
  return result;
}

}  // namespace unweave
