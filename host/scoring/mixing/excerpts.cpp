#include "host/scoring/mixing/excerpts.hpp"

#include <cmath>
#include <cstring>
#include <limits>
#include <numeric>

#include "host/io/audio/check.hpp"
#include "host/io/audio/convert.hpp"
#include "host/io/audio/read.hpp"
#include "host/system/files.hpp"
#include "kernels/random.hpp"

namespace unweave {
namespace {

constexpr Index kSampleBytes = sizeof(float);

double power_of(const Audio& audio, IndexRange frames) {
  const auto first = audio.samples.begin() + frames.first * audio.channels;
  const double energy = std::accumulate(first, first + frames.count * audio.channels, 0.0,
                                        [](double sum, double x) { return sum + x * x; });
  return energy / static_cast<double>(frames.count * audio.channels);
}

/// Pauses are passed over, since scaling one to the level would only bring up its noise.
IndexRange draw_excerpt(const Audio& stem, double stem_power, Index length, std::uint64_t seed) {
  constexpr int kMostDraws = 100;
  constexpr double kLeastPower = 0.25;
  IndexRange excerpt{0, length};
  for (int draw = 0; draw < kMostDraws; ++draw) {
    excerpt.first = static_cast<Index>(derive_seed(seed, draw) % (stem.frames() - length + 1));
    if (power_of(stem, excerpt) >= kLeastPower * stem_power) break;
  }
  return excerpt;
}

}  // namespace

Index excerpt_frames(const MixJob& job, int sample_rate) {
  return job.seconds > 0 ? std::max<Index>(std::llround(job.seconds * sample_rate), 1) : 0;
}

StemExcerpts::StemExcerpts(const MixJob& job, const std::vector<MixturePlan>& plans)
    : job_(job), spool_(job.output) {
  for (const MixturePlan& plan : plans) {
    for (const Ingredient& ingredient : plan.ingredients)
      stems_[ingredient.file].uses.push_back(&ingredient);
  }
}

Audio StemExcerpts::decode(const std::filesystem::path& file, Stem& stem) const {
  AudioReader reader(file);
  Audio audio = reader.read(std::numeric_limits<Index>::max());
  stem.warning = reader.warning();
  check_audio_of(file, audio);
  if (job_.mono || !job_.angles.empty() || !job_.responses.empty()) audio = mixed_down(audio);
  if (job_.sample_rate > 0) audio = resampled(audio, job_.sample_rate);
  stem.shape = shape_of(audio);
  return audio;
}

void StemExcerpts::keep_excerpts(const Stem& stem, const Audio& audio) {
  const auto spool = [&](IndexRange frames) {
    constexpr Index kSamplesAtOnce = 1 << 16;
    const Index end = (frames.first + frames.count) * audio.channels;
    for (Index i = frames.first * audio.channels; i < end; i += kSamplesAtOnce)
      spool_.append({reinterpret_cast<const char*>(&audio.samples[i]),
                     static_cast<std::size_t>(kSampleBytes * std::min(kSamplesAtOnce, end - i))});
  };
  const IndexRange whole{0, audio.frames()};
  const double power = power_of(audio, whole);
  const Index length = excerpt_frames(job_, audio.sample_rate);
  const bool is_cut = length > 0 && length < whole.count;
  const bool keeps_whole = !is_cut || length * std::ssize(stem.uses) >= whole.count;
  const Index start = spool_.size();
  if (keeps_whole) spool(whole);
  for (const Ingredient* use : stem.uses) {
    const IndexRange frames =
        is_cut ? draw_excerpt(audio, power, length, use->excerpt_seed) : whole;
    kept_[use] = {
        frames, is_cut ? power_of(audio, frames) : power,
        keeps_whole ? start + kSampleBytes * frames.first * audio.channels : spool_.size()};
    if (!keeps_whole) spool(frames);
  }
}

StemExcerpt StemExcerpts::take(const Ingredient& ingredient) {
  Stem& stem = stems_.at(ingredient.file);
  try {
    if (!stem.is_decoded) {
      const Audio audio = decode(ingredient.file, stem);
      writing(job_.output, [&] { keep_excerpts(stem, audio); });
    }
  } catch (const InputError& error) {
    stem.error = error.what();
  }
  stem.is_decoded = true;
  if (!stem.error.empty()) throw InputError(stem.error);
  const Kept kept = kept_.at(&ingredient);
  Audio audio{stem.shape.sample_rate, stem.shape.channels,
              std::vector<float>(kept.frames.count * stem.shape.channels)};
  writing(job_.output, [&] {
    const std::string bytes = spool_.read_at(kept.offset, kSampleBytes * std::ssize(audio.samples));
    std::memcpy(audio.samples.data(), bytes.data(), bytes.size());
  });
  return {std::move(audio), kept.frames.first, kept.power, stem.warning};
}

}  // namespace unweave
