#include "host/scoring/mixing/excerpts.hpp"

#include <cmath>
#include <cstring>

#include "host/io/audio/convert.hpp"
#include "host/io/audio/read.hpp"
#include "host/io/audio/resampler.hpp"
#include "host/system/files.hpp"
#include "kernels/random.hpp"

namespace unweave {
namespace {

constexpr Index kSampleBytes = sizeof(float);

double power_of(const AudioSource& audio, IndexRange frames) {
  return energy_of(audio.part(frames)) / static_cast<double>(frames.count * audio.shape.channels);
}

/// Pauses are passed over, since scaling one to the level would only bring up its noise.
IndexRange draw_excerpt(const AudioSource& stem, double stem_power, Index length,
                        std::uint64_t seed) {
  constexpr int kMostDraws = 100;
  constexpr double kLeastPower = 0.25;
  IndexRange excerpt{0, length};
  for (int draw = 0; draw < kMostDraws; ++draw) {
    excerpt.first = static_cast<Index>(derive_seed(seed, draw) % (stem.shape.frames - length + 1));
    if (power_of(stem, excerpt) >= kLeastPower * stem_power) break;
  }
  return excerpt;
}

}  // namespace

double energy_of(const AudioSource& audio) {
  double energy = 0;
  for (const IndexRange piece : audio.pieces()) {
    for (const double sample : audio.read(piece).samples) energy += sample * sample;
  }
  return energy;
}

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

AudioSource StemExcerpts::decode(const std::filesystem::path& file, Stem& stem) const {
  AudioReader reader(file);
  const bool is_mixed_down = job_.mono || !job_.angles.empty() || !job_.responses.empty();
  const int rate = job_.sample_rate > 0 ? job_.sample_rate : reader.sample_rate();
  Index frames = 0;
  NextFrames next =
      [&, read = checked([&](Index count) { return reader.read(count); }, file)](Index count) {
        const Audio piece = read(count);
        frames += piece.frames();
        return is_mixed_down ? mixed_down(piece) : piece;
      };
  if (rate != reader.sample_rate())
    next = resampling(next, reader.sample_rate(), rate, is_mixed_down ? 1 : reader.channels(),
                      ResamplingQuality::low);
  const AudioSource all = stored(next, job_.output);
  AudioSource audio = all.part({0, ceil_div(frames * rate, reader.sample_rate())});
  stem.warning = reader.warning();
  stem.shape = audio.shape;
  return audio;
}

void StemExcerpts::keep_excerpts(const Stem& stem, const AudioSource& audio) {
  const auto spool = [&](IndexRange frames) {
    const AudioSource part = audio.part(frames);
    for (const IndexRange piece : part.pieces()) {
      const std::vector<float> samples = part.read(piece).samples;
      spool_.append(
          {reinterpret_cast<const char*>(samples.data()), samples.size() * sizeof(float)});
    }
  };
  const IndexRange whole{0, audio.shape.frames};
  const double power = power_of(audio, whole);
  const Index length = excerpt_frames(job_, audio.shape.sample_rate);
  const bool is_cut = length > 0 && length < whole.count;
  const bool keeps_whole = !is_cut || length * std::ssize(stem.uses) >= whole.count;
  const Index start = spool_.size();
  if (keeps_whole) spool(whole);
  for (const Ingredient* use : stem.uses) {
    const IndexRange frames =
        is_cut ? draw_excerpt(audio, power, length, use->excerpt_seed) : whole;
    kept_[use] = {
        frames, is_cut ? power_of(audio, frames) : power,
        keeps_whole ? start + kSampleBytes * frames.first * audio.shape.channels : spool_.size()};
    if (!keeps_whole) spool(frames);
  }
}

StemExcerpt StemExcerpts::take(const Ingredient& ingredient) {
  Stem& stem = stems_.at(ingredient.file);
  try {
    if (!stem.is_decoded) {
      const AudioSource audio = decode(ingredient.file, stem);
      writing(job_.output, [&] { keep_excerpts(stem, audio); });
    }
  } catch (const InputError& error) {
    stem.error = error.what();
  }
  stem.is_decoded = true;
  if (!stem.error.empty()) throw InputError(stem.error);
  const Kept kept = kept_.at(&ingredient);
  const auto read = [this, kept, shape = stem.shape](IndexRange frames) {
    Audio piece{shape.sample_rate, shape.channels,
                std::vector<float>(frames.count * shape.channels)};
    writing(job_.output, [&] {
      const std::string bytes =
          spool_.read_at(kept.offset + kSampleBytes * frames.first * shape.channels,
                         kSampleBytes * std::ssize(piece.samples));
      std::memcpy(piece.samples.data(), bytes.data(), bytes.size());
    });
    return piece;
  };
  return {{{stem.shape.sample_rate, stem.shape.channels, kept.frames.count}, read},
          kept.frames.first,
          kept.power,
          stem.warning};
}

}  // namespace unweave
