#include "host/methods/speech/pitch.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"

namespace unweave {
namespace {

constexpr double kLowestPitchHz = 60;
constexpr Index kPitches = 140;
/// Above this, a moving pitch smears its harmonics within one window.
constexpr double kHighestHarmonicHz = 2600;
constexpr double kEnvelopeRadiusHz = 125;
/// Every comb counts as if it had this salience, so that a weak best one changes little.
constexpr float kLeastSalience = 0.15F;

/// From −1 in a gap to 1 on a tooth, faded out at both ends.
float comb_at(double hz, Index pitch) {
  const double pitch_hz =
      kLowestPitchHz * std::exp2(static_cast<double>(pitch) / double{kPitchesPerOctave});
  const double fade = std::clamp((kHighestHarmonicHz - hz) / 1500, 0.0, 1.0);
  return hz < 0.6 * pitch_hz
             ? 0
             : static_cast<float>(fade * std::cos(2 * std::numbers::pi * hz / pitch_hz));
}

Batch at_least(Backend& backend, const Batch& x, float least) {
  Batch result = backend.zeros(x.shapes());
  add_to(backend, result, x, std::vector<float>(x.size(), 1), least);
  return result;
}

}  // namespace

PitchCombs::PitchCombs(const Bands& bands) {
  const std::vector<double>& hz = bands.centres;
  const Index count = std::ranges::lower_bound(hz, kHighestHarmonicHz) - hz.begin();
  const Index radius = steps_within(kEnvelopeRadiusHz, hz[1]);
  const float scale = 4 / static_cast<float>(count);
  Matrix combs(kPitches, count);
  for (Index pitch = 0; pitch < kPitches; ++pitch) {
    float* comb = combs.row(pitch);
    for (Index f = 0; f < count; ++f) comb[f] = comb_at(hz[f], pitch);
    // Less its own running mean, a comb is blind to the spectrum's envelope.
    std::vector<float> weights(count);
    for (Index f = 0; f < count; ++f) {
      const IndexRange near = IndexRange{f, 1}.widened(radius).within({0, count});
      const float part = comb[f] / static_cast<float>(near.count);
      weights[f] += scale * comb[f];
      for (Index g = near.first; g < near.end(); ++g) weights[g] -= scale * part;
    }
    to_pitches_.add_output(0, weights);
  }
  for (Index f = 0; f < bands.size(); ++f) {
    std::vector<float> teeth(f < count ? kPitches : 1);
    std::vector<float> gaps = teeth;
    for (Index pitch = 0; pitch < kPitches && f < count; ++pitch) {
      teeth[pitch] = 1 + combs(pitch, f);
      gaps[pitch] = 1 - combs(pitch, f);
    }
    to_teeth_.add_output(0, teeth);
    to_gaps_.add_output(0, gaps);
  }
  to_level_.add_output(0, std::vector(count, 1 / static_cast<float>(count)));
}

Batch PitchCombs::salience(Backend& backend, const Batch& powers) const {
  // Each bin against its frame's mean, so that soft frames and loud ones count alike.
  const Batch compressed = backend.zeros(powers.shapes());
  backend.add_evidence(powers, backend.map_bins(powers, to_level_), 0.03F,
                       backend.filled({{1, 1}}, 0.25F).repeat(powers.size()), compressed);
  const Batch fits =
      backend.filter(backend.map_bins(compressed, to_pitches_), {Filter::Statistic::mean, 1});
  return at_least(backend, fits, 0);
}

std::pair<Batch, Batch> PitchCombs::teeth_and_gaps(Backend& backend, const Batch& salience) const {
  Batch weights = at_least(backend, salience, kLeastSalience);
  for (int squaring = 0; squaring < 2; ++squaring) weights = backend.hadamard(weights, weights);
  return {backend.map_bins(weights, to_teeth_), backend.map_bins(weights, to_gaps_)};
}

}  // namespace unweave
