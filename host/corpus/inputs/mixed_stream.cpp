#include <algorithm>
#include <cmath>

#include "host/corpus/inputs/streams.hpp"
#include "host/io/audio/resampler.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr Index kFramesAtOnce = 1 << 14;

AudioStream at_rate(AudioStream stream, double speed, int rate) {
  if (speed == 1 && stream.sample_rate == rate) return stream;
  stream.read = resampling(stream.read, speed * stream.sample_rate, rate, stream.channels,
                           ResamplingQuality::high);
  stream.sample_rate = rate;
  return stream;
}

double mean_power(const AudioStream& stream) {
  double energy = 0;
  double count = 0;
  for (Audio piece; !(piece = stream.read(kFramesAtOnce)).samples.empty();) {
    for (const double sample : piece.samples) energy += sample * sample;
    count += static_cast<double>(piece.samples.size());
  }
  return energy / std::max(count, 1.0);
}

struct Voice {
  AudioStream stream;
  IndexRange frames;  ///< of the mix
  float gain;

  /// One channel sounds in all.
  void add_to(Audio& mix, Index first) const {
    const IndexRange own = frames.within({first, mix.frames()});
    if (own.count == 0) return;
    const Audio piece = stream.read(own.count);
    float* out = &mix.samples[(own.first - first) * mix.channels];
    for (Index i = 0; i < piece.frames() * mix.channels; ++i)
      out[i] += gain * piece.samples[piece.channels == 1 ? i / mix.channels : i];
  }
};

}  // namespace

AudioStream mixed_stream(const Mix& mix, const std::function<AudioStream(const MixPart&)>& open) {
  const auto frames_of = [&](double seconds) { return std::llround(seconds * mix.sample_rate); };
  const auto audio_of = [&](const MixPart& part) {
    if (part.narrowest_rate == 0) return at_rate(open(part), part.speed, mix.sample_rate);
    return at_rate(at_rate(open(part), part.speed, static_cast<int>(part.narrowest_rate)), 1,
                   mix.sample_rate);
  };
  const auto power_of = [&](const MixPart& part) {
    return part.gain * part.gain * mean_power(audio_of(part));
  };
  const double reference =
      std::ranges::any_of(mix.parts, [](const MixPart& part) { return part.snr.has_value(); })
          ? power_of(*std::ranges::find_if(mix.parts, &MixPart::is_reference))
          : 0;
  std::vector<Voice> voices;
  int channels = 1;
  for (const MixPart& part : mix.parts) {
    if (part.is_muted) continue;
    double gain = part.gain;
    if (const double power = part.snr && reference > 0 ? power_of(part) : 0; power > 0)
      gain *= std::sqrt(reference / power * std::pow(10, -part.snr.value_or(0) / 10));
    voices.push_back({audio_of(part),
                      {frames_of(part.offset), frames_of(part.duration)},
                      static_cast<float>(gain)});
    const int own = voices.back().stream.channels;
    if (own > 1 && channels > 1 && own != channels)
      throw InputError("its tracks differ in their channels");
    channels = std::max(channels, own);
  }
  const auto read = [voices, channels, rate = mix.sample_rate,
                     total = Index{frames_of(mix.duration)},
                     done = std::make_shared<Index>(0)](Index most_frames) {
    Audio piece{rate, channels,
                std::vector<float>(std::min(most_frames, total - *done) * channels)};
    for (const Voice& voice : voices) voice.add_to(piece, *done);
    *done += piece.frames();
    return piece;
  };
  const auto warnings = [voices] {
    std::vector<std::string> texts;
    for (const Voice& voice : voices)
      std::ranges::move(voice.stream.warnings(), std::back_inserter(texts));
    return texts;
  };
  return {read, warnings, mix.sample_rate, channels};
}

}  // namespace unweave
