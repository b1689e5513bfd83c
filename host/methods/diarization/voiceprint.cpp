#include "host/methods/diarization/voiceprint.hpp"

#include <cmath>
#include <numbers>

#include "host/core/arithmetic.hpp"
#include "host/methods/speech/pitch.hpp"

namespace unweave {
namespace {

constexpr float kDbOfLog = 10 / std::numbers::ln10_v<float>;

/// Triangles at equal steps in mel, from 100 Hz to the last bin.
BinMap mel_bands(const std::vector<double>& hz) {
  const auto mel = [](double own) { return std::log1p(own / 700); };
  const double width = (mel(hz.back()) - mel(100)) / (Voiceprint::kBands + 1);
  BinMap map;
  for (Index band = 1; band <= Voiceprint::kBands; ++band) {
    const auto weight = [&](double own) {
      return static_cast<float>(
          1 - std::abs((mel(own) - mel(100)) / width - static_cast<double>(band)));
    };
    const auto first = std::ranges::find_if(hz, [&](double own) { return weight(own) > 0; });
    std::vector<float> weights;
    for (auto own = first; own != hz.end() && weight(*own) > 0; ++own)
      weights.push_back(weight(*own));
    map.add_output(first - hz.begin(), weights);
  }
  return map;
}

/// Of the histogram, smoothed over three quarters of a semitone: a unit vector.
Column root_of_histogram(const Column& pitches) {
  constexpr float kDeviation = kPitchesPerOctave / 16.0F;
  const Eigen::ArrayXf places =
      Eigen::ArrayXf::LinSpaced(pitches.size(), 0, static_cast<float>(pitches.size() - 1));
  Eigen::ArrayXf smooth = Eigen::ArrayXf::Zero(pitches.size());
  for (Index n = 0; n < pitches.size(); ++n)
    smooth += pitches[n] * (-0.5F * ((places - places[n]) / kDeviation).square()).max(-30).exp();
  return smooth.sqrt().matrix().normalized();
}

}  // namespace

void Voiceprint::add(const Voiceprint& other) {
  frames += other.frames;
  voiced_frames += other.voiced_frames;
  level_db += other.level_db;
  flux_db += other.flux_db;
  pitches += other.pitches;
  envelope_db += other.envelope_db;
}

VoiceDistance distance_between(const Voiceprint& a, const Voiceprint& b) {
  const float shared = root_of_histogram(a.pitches).dot(root_of_histogram(b.pitches));
  const Eigen::ArrayXf apart = a.envelope_db / a.pitches.sum() - b.envelope_db / b.pitches.sum();
  return {std::sqrt(std::max(1 - shared, 0.0F)), std::sqrt((apart - apart.mean()).square().mean())};
}

VoiceFrames::VoiceFrames(Backend& backend, const Batch& powers, double bin_hz) {
  constexpr float kDepth = 1e-3F;  // of a band below the frame's mean
  Bands bins;
  for (Index f = 0; f < powers.shape(0).cols; ++f)
    bins.centres.push_back(static_cast<double>(f) * bin_hz);
  const auto [saliences, bands] =
      download_together(backend, PitchCombs(bins).salience(backend, powers),
                        backend.map_bins(powers, mel_bands(bins.centres)));
  const auto salience = as_table(saliences.front());
  pitch_count_ = salience.cols();
  saliences_ = salience.rowwise().maxCoeff();
  for (Index t = 0; t < salience.rows(); ++t) {
    const float* row = saliences.front().row(t);
    pitches_.push_back(
        std::min<Index>(std::find(row, row + pitch_count_, saliences_[t]) - row, pitch_count_ - 1));
  }
  const Column means = as_table(bands.front()).rowwise().mean().array() + kSilentPower;
  levels_db_ = kDbOfLog * means.array().log();
  bands_db_ = as_table(bands.front()).colwise() + kDepth * means;
  bands_db_ = kDbOfLog * bands_db_.array().log();
}

Voiceprint VoiceFrames::voiceprint_of(const Column& steps) const {
  constexpr float kChanceSalience = 0.15F;
  constexpr float kVoicedSalience = 0.2F;
  constexpr float kOfAnyFrame = 1e-6F;  // so that a whisper has an envelope too
  constexpr Index kSyllableFrames = 4;
  const Index length = saliences_.size() / steps.size();
  Voiceprint print{.pitches = Column::Zero(pitch_count_)};
  for (Index t = 0; t < saliences_.size(); ++t) {
    if (steps[t / length] == 0) continue;
    const float weight = std::max(saliences_[t] - kChanceSalience, kOfAnyFrame);
    ++print.frames;
    print.voiced_frames += saliences_[t] > kVoicedSalience ? 1 : 0;
    print.level_db += levels_db_[t];
    print.flux_db += std::abs(
        (bands_db_.row(t) - bands_db_.row(std::max<Index>(t - kSyllableFrames, 0))).mean());
    print.pitches[pitches_[t]] += weight;
    print.envelope_db += weight * bands_db_.row(t).transpose();
  }
  return print;
}

}  // namespace unweave
