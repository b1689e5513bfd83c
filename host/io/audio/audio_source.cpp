#include "host/io/audio/audio_source.hpp"

#include <algorithm>

#include "host/io/audio/check.hpp"
#include "host/io/audio/convert.hpp"
#include "host/io/audio/sample_store.hpp"
#include "host/io/audio/signals.hpp"

namespace unweave {
namespace {

constexpr Index kSamplesInPiece = 1 << 16;

}  // namespace

std::vector<IndexRange> AudioSource::pieces() const {
  const Index step = std::max<Index>(kSamplesInPiece / shape.channels, 1);
  std::vector<IndexRange> all;
  for (Index first = 0; first < shape.frames; first += step)
    all.push_back({first, std::min(step, shape.frames - first)});
  return all;
}

AudioSource AudioSource::part(IndexRange frames) const {
  const auto read_part = [whole = *this, start = frames.first](IndexRange wanted) {
    wanted.first += start;
    const IndexRange there = wanted.within({0, whole.shape.frames});
    if (there.count == wanted.count) return whole.read(wanted);
    const int channels = whole.shape.channels;
    Audio audio{whole.shape.sample_rate, channels, std::vector<float>(wanted.count * channels)};
    if (there.count > 0)
      std::ranges::copy(whole.read(there).samples,
                        &audio.samples[(there.first - wanted.first) * channels]);
    return audio;
  };
  return {{shape.sample_rate, shape.channels, frames.count}, read_part};
}

float AudioSource::peak() const {
  float most = 0;
  for (const IndexRange piece : pieces()) most = std::max(most, peak_of(read(piece).samples));
  return most;
}

AudioSource view_of(const Audio& audio) {
  return {shape_of(audio), [&audio](IndexRange frames) { return part_of(audio, frames); }, &audio};
}

AudioSource stored(const NextFrames& next, const std::filesystem::path& folder) {
  constexpr Index kMostInMemory = 1 << 20;
  const auto samples = std::make_shared<SampleStore>(next(1));
  const Index step = std::max<Index>(kSamplesInPiece / samples->shape().channels, 1);
  for (Audio piece; !(piece = next(step)).samples.empty();) {
    if (samples->shape().samples() + std::ssize(piece.samples) > kMostInMemory)
      samples->make_room(0, folder);
    samples->append(piece);
  }
  return {samples->shape(), [samples](IndexRange frames) { return samples->read(frames); }};
}

NextFrames checked(NextFrames next, const std::string& name) {
  return [next = std::move(next), name, done = std::make_shared<Index>(0)](Index frames) {
    Audio piece = next(frames);
    if (*done == 0 || !piece.samples.empty()) check_audio_of(name, piece, *done);
    *done += piece.frames();
    return piece;
  };
}

AudioSource sum_of(const AudioSource& a, const AudioSource& b, float gain) {
  return {a.shape, [=](IndexRange frames) {
            Audio sum = a.read(frames);
            const Audio other = b.read(frames);
            for (std::size_t i = 0; i < sum.samples.size(); ++i)
              sum.samples[i] += gain * other.samples[i];
            return sum;
          }};
}

}  // namespace unweave
