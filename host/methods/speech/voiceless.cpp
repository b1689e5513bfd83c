#include "host/methods/speech/voiceless.hpp"

#include <cmath>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/speech/feature_names.hpp"

namespace unweave {
namespace {

/// Windows are shifted to lie within their clip. They get the features of the pitch, and kVoiceDb.
Batch features_of_windows(Backend& backend, const VoiceEnergies& energies, const PitchTracks& pitch,
                          Index step, Index length) {
  std::vector<Shape> shapes;
  std::vector<Index> clips;
  std::vector<IndexRange> frames;
  std::vector<IndexRange> rows;
  for (Index clip = 0; clip < energies.whole.size(); ++clip) {
    const Index all = energies.whole.shape(clip).cols;
    const Index count = std::min(length, all);
    shapes.push_back({ceil_div(all, step) + 1, clip_feature::kCount});
    for (Index row = 0; row < shapes.back().rows; ++row) {
      clips.push_back(clip);
      frames.push_back({std::clamp<Index>(row * step - count / 2, 0, all - count), count});
      rows.push_back({row, 1});
    }
  }
  const auto within = [&](const Batch& of_frames) {
    return of_frames.select(clips).samples(frames);
  };
  const auto sum = [&](const Batch& of_frames) { return backend.row_sums(within(of_frames)); };
  const Batch of_pitch = backend.pitch_features(pitch.salience.select(clips).rows(frames),
                                                within(pitch.frame_powers), pitch.lags);
  const Batch whole = sum(energies.whole);
  Batch tables = backend.zeros(shapes);
  copy_to(backend, tables.select(clips).rows(rows),
          backend.judge_voices(of_pitch, {whole, sum(energies.voice), whole, whole}, {}));
  return tables;
}

/// 1 × rows: the log-odds of a voice that one model gives each row of clip features.
Batch odds_by(Backend& backend, const std::string& model, const Batch& features) {
  Matrix weights(1, clip_feature::kCount);
  std::ranges::copy(in_order_of(kClipFeatureNames, "speech/voiced-" + model), weights.row(0));
  return backend.matmul(backend.upload({weights}).repeat(features.size()), features, true);
}

/// 1 up to `low`, and 0 from `high` on.
Batch below(Backend& backend, const Batch& x, float low, float high) {
  const Batch excess = excess_of(backend, x, backend.filled(x.shapes(), low));
  return one_minus(backend, scaled(backend, excess, 1 / (high - low)));
}

Batch nearby(Backend& backend, const Batch& of_seconds, Filter::Statistic statistic,
             Index radius = 2) {
  return backend.filter(of_seconds, {statistic, radius, Filter::Along::bins});
}

/// 1 × seconds for each clip.
struct Seconds {
  Batch odds;      ///< of a voice
  Batch levels;    ///< with a mean of 1
  Batch voice_db;  ///< of the first estimate
};

/// Losing a word is worse than keeping some music. So the odds must be low for five seconds on end,
/// and neither a pause counts, nor what the first estimate calls all voice. Only a clip that shows
/// no speech at all needs less.
Batch voiceless_seconds(Backend& backend, const Seconds& seconds, const Batch& chances_of_speech) {
  using enum Filter::Statistic;
  constexpr Index kBlockRadius = 18;
  Batch low = backend.hadamard(below(backend, seconds.odds, -2, -1),
                               below(backend, seconds.voice_db, -2, -1));
  low = backend.hadamard(low, one_minus(backend, below(backend, seconds.levels, 0.005F, 0.01F)));
  Batch lasting = nearby(backend, nearby(backend, low, minimum), maximum);
  const Batch throughout = backend.scale_items(
      below(backend, nearby(backend, seconds.odds, maximum, kBlockRadius), -0.5F, 0.5F),
      below(backend, chances_of_speech, 0.3F, 0.45F));
  add_to(backend, lasting, excess_of(backend, throughout, lasting));
  return lasting;
}

}  // namespace

Voiceless find_voiceless(Backend& backend, const VoiceEnergies& energies, const PitchTracks& pitch,
                         const Batch& clip_features, double frame_seconds) {
  const Index step = steps_within(1, frame_seconds);
  Voiceless found;
  for (const Index seconds : kVoicelessWindows)
    found.features.push_back(features_of_windows(backend, energies, pitch, step, seconds * step));
  const std::vector<Shape> shapes = row_sum_shapes(found.features.front());
  const Batch odds =
      backend.scale_items(backend.filled(shapes, 1), odds_by(backend, "clip", clip_features));
  for (std::size_t n = 0; n < kVoicelessWindows.size(); ++n)
    add_to(backend, odds,
           odds_by(backend, std::to_string(kVoicelessWindows[n]), found.features[n]));

  Matrix triangle(1, 2 * step - 1);
  for (Index i = 0; i < triangle.cols; ++i)
    triangle(0, i) = 1 - static_cast<float>(std::abs(i + 1 - step)) / static_cast<float>(step);
  const Batch taps = backend.upload({triangle}).repeat(odds.size());
  const Batch levels = backend.resample(energies.whole, taps, {1, step, step - 1}, shapes);
  backend.normalize_mean(levels);
  const Batch voice_db = backend.by_bin(found.features.front(), 1).rows(clip_feature::kVoiceDb, 1);
  const Batch within = voiceless_seconds(backend, {odds, levels, voice_db},
                                         clip_features.samples(clip_feature::kSpeech, 1));
  const auto in_frames = [&](const Batch& x) {
    return backend.resample(x, taps, {step, 1, step - 1}, energies.whole.shapes());
  };
  found.within = in_frames(within);
  found.around = in_frames(nearby(backend, within, Filter::Statistic::maximum));
  return found;
}

}  // namespace unweave
