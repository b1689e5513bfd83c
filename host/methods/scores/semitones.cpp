#include "host/methods/scores/semitones.hpp"

#include <fmt/format.h>

#include <complex>
#include <numbers>

#include "host/io/audio/signals.hpp"
#include "host/methods/scores/notes.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr int kLowestPitch = 30;
constexpr int kHighestPitch = 107;
constexpr int kPitches = 128;
constexpr Index kFramesAtOnce = 256;
/// The length of silence's own feature, against that of a usual frame.
constexpr float kSilence = 0.15F;

/// Triangles, each at least a bin wide on either side.
BinMap semitone_map(double bin_hz, Index bins, double cents) {
  BinMap map;
  for (int pitch = kLowestPitch; pitch <= kHighestPitch; ++pitch) {
    if (hertz_of(pitch + 2) / bin_hz + 2 > static_cast<double>(bins)) break;
    const double centre = hertz_of(pitch + cents / 100) / bin_hz;
    const double radius = std::max(centre * (std::exp2(1.0 / 12) - 1), 1.0);
    const auto first = static_cast<Index>(centre - radius) + 1;
    std::vector<float> weights;
    for (Index f = first; static_cast<double>(f) < centre + radius; ++f)
      weights.push_back(static_cast<float>(1 - std::abs(static_cast<double>(f) - centre) / radius));
    map.add_output(first, weights);
  }
  return map;
}

/// The mean place of the long-term spectrum's peaks, around the circle of a semitone.
double tuning_of(const FirstPass& pass, const Framing& framing, double bin_hz) {
  constexpr Index kPieces = 16;
  constexpr Index kRadius = 4;
  std::complex<double> sum;
  for (const IndexRange frames : pass.pieces(kPieces, kFramesAtOnce * framing.hop)) {
    const Mixtures piece = pass.sample->load(frames);
    Backend& backend = piece.backend;
    const Batch magnitudes =
        backend.magnitudes(backend.stft(piece.signals, framing), piece.channels);
    const Matrix levels = backend.download(backend.column_sums(magnitudes)).front();
    const Index end = std::min<Index>(std::llround(3000 / bin_hz), levels.cols - kRadius);
    for (Index f = std::llround(250 / bin_hz); f < end; ++f) {
      const float* around = levels.row(0) + f - kRadius;
      const double mean =
          std::accumulate(around, around + 2 * kRadius + 1, 0.0) / (2 * kRadius + 1);
      const double semitones = 12 * std::log2(static_cast<double>(f) * bin_hz / 440);
      sum += std::polar(std::max(levels(0, f) - mean, 0.0), 2 * std::numbers::pi * semitones);
    }
  }
  return 50 * std::arg(sum) / std::numbers::pi;
}

/// Each pitch with partials of 1/h, as wide as the window makes them.
Table spectra_of_notes(const BinMap& map, double bin_hz) {
  constexpr int kPartials = 24;
  Table notes = Table::Zero(kPitches, map.outputs());
  for (Index band = 0; band < map.outputs(); ++band) {
    for (int i = map.starts[band]; i < map.starts[band + 1]; ++i) {
      const double bin = map.first[band] + i - map.starts[band];
      for (int pitch = 0; pitch < kPitches; ++pitch) {
        const double fundamental = hertz_of(pitch) / bin_hz;
        const double h = std::clamp<double>(std::round(bin / fundamental), 1, kPartials);
        const double width = std::hypot(0.8, 0.004 * h * fundamental);
        const double distance = (bin - h * fundamental) / width;
        if (std::abs(distance) < 5)
          notes(pitch, band) +=
              map.weights[i] * static_cast<float>(std::exp(-distance * distance / 2) / width / h);
      }
    }
  }
  return notes;
}

Table compressed(const Table& semitones) {
  return (semitones.array() / (semitones.mean() + kTiny) + kModelFloor).pow(0.35F);
}

/// What stands above the mean of five semitones.
Table contrast_of(const Table& levels) {
  Table mean = Table::Zero(levels.rows(), levels.cols());
  for (Index t = 0; t < levels.rows(); ++t) {
    for (Index p = 0; p < levels.cols(); ++p) {
      for (Index d = -2; d <= 2; ++d)
        mean(t, p) += levels(t, std::clamp<Index>(p + d, 0, levels.cols() - 1)) / 5;
    }
  }
  return (levels - mean).cwiseMax(0);
}

/// Rows of length 1, after each has got a column of so large a part of the usual length.
Table with_silence(const Table& features, float part) {
  constexpr float kRounding = 1e-4F;
  const float usual = features.norm() / std::sqrt(static_cast<float>(features.rows()));
  Table all(features.rows(), features.cols() + 1);
  all << features, Table::Constant(features.rows(), 1, part * usual + kRounding);
  all.rowwise().normalize();
  return all;
}

}  // namespace

Semitones::Semitones(const FirstPass& pass) {
  constexpr int kLeastRate = 2000;
  const int rate = pass.shape.sample_rate;
  if (rate < kLeastRate)
    throw InputError(fmt::format("following a score needs a rate of at least {} Hz", kLeastRate));
  const Framing framing = FramingChoice().at(rate);
  const double bin_hz = rate / static_cast<double>(framing.size());
  frame_seconds_ = static_cast<double>(framing.hop) / rate;
  cents_ = tuning_of(pass, framing, bin_hz);
  notes_ = spectra_of_notes(semitone_map(bin_hz, framing.bins(), 0), bin_hz);
  const BinMap map = semitone_map(bin_hz, framing.bins(), cents_);
  heard_.resize(ceil_div(pass.shape.frames, framing.hop), map.outputs());
  std::optional<double> unit;  // the level of the first piece with any sound
  for (Index first = 0; first < heard_.rows(); first += kFramesAtOnce) {
    const IndexRange own = IndexRange{first, kFramesAtOnce}.within({0, heard_.rows()});
    const IndexRange samples = IndexRange{first * framing.hop, own.count * framing.hop}
                                   .widened(2 * framing.hop)
                                   .within({0, pass.shape.frames});
    const Mixtures piece = pass.sample->load(samples);
    Backend& backend = piece.backend;
    backend.cancellation_point();
    const Batch magnitudes =
        backend.magnitudes(backend.stft(piece.signals, framing), piece.channels);
    const Matrix levels = backend.download(backend.map_bins(magnitudes, map)).front();
    const double level = level_of_peak(piece.blocks.front().peak);
    if (!unit && piece.blocks.front().peak > 0) unit = level;
    heard_.middleRows(first, own.count) =
        static_cast<float>(std::min(level / unit.value_or(1), 1e15)) *
        Eigen::Map<const Table>(levels.row(first - samples.first / framing.hop), own.count,
                                levels.cols);
  }
}

Table Semitones::drawn(const MusicScore& score, IndexRange frames, Index pooled) const {
  constexpr double kReleaseSeconds = 0.06;
  constexpr double kDecaySeconds = 1;
  constexpr double kLongestDecay = 8;
  Table table = Table::Zero(frames.count, notes_.cols());
  const auto frame = [&](double seconds) { return static_cast<Index>(seconds / frame_seconds_); };
  for (const Part& part : score) {
    const bool decays = dies_away(part);
    for (const Note& note : part.notes) {
      if (part.is_drums) break;
      const double end = decays ? std::min(note.end, note.start + kLongestDecay) : note.end;
      const Index first = frame(note.start);
      const IndexRange own = IndexRange{first, frame(end + 5 * kReleaseSeconds) + 1 - first}.within(
          {frames.first * pooled, frames.count * pooled});
      for (Index t = own.first; t < own.end(); ++t) {
        const double age = static_cast<double>(t) * frame_seconds_ - note.start;
        const double fall = std::max(age - (note.end - note.start), 0.0) / kReleaseSeconds +
                            (decays ? std::max(age, 0.0) / kDecaySeconds : 0);
        const double gain = std::clamp(age / frame_seconds_ + 0.5, 0.0, 1.0) * std::exp(-fall);
        table.row((t - frames.first * pooled) / pooled) +=
            static_cast<float>(gain) * notes_.row(note.pitch);
      }
    }
  }
  return table;
}

Table pooled_frames(const Table& semitones, Index count) {
  Table sums = Table::Zero(ceil_div(semitones.rows(), count), semitones.cols());
  for (Index t = 0; t < semitones.rows(); ++t) sums.row(t / count) += semitones.row(t);
  return sums;
}

Table chroma_of(const Table& semitones) {
  constexpr float kToneless = 0.5F;  // of a clear frame's contrast, for its level
  const Table levels = compressed(semitones);
  const Table peaks = contrast_of(levels);
  Table chroma = Table::Zero(peaks.rows(), 12);
  for (Index p = 0; p < peaks.cols(); ++p) chroma.col((p + kLowestPitch) % 12) += peaks.col(p);
  chroma.colwise() -= chroma.rowwise().mean().eval();
  const Eigen::ArrayXf clarity = chroma.rowwise().norm().array() / levels.rowwise().sum().array();
  std::vector<float> sorted(clarity.begin(), clarity.end());
  const auto clear = sorted.begin() + quantile_rank(0.75, std::ssize(sorted));
  std::ranges::nth_element(sorted, clear);
  chroma.array().colwise() *=
      (clarity / (kToneless * *clear + kModelFloor)).min(1).square().square();
  return with_silence(chroma, kSilence);
}

Table peaks_of(const Table& semitones) {
  return with_silence(contrast_of(compressed(semitones)), kSilence);
}

Table peaks_and_onsets_of(const Table& semitones) {
  constexpr Index kLag = 2;
  constexpr float kUsualRise = 0.7F;
  constexpr float kWeightOfOnsets = 0.45F;
  const Table peaks = contrast_of(compressed(semitones));
  Table rises = peaks;
  const Index later = std::max<Index>(peaks.rows() - kLag, 0);
  rises.bottomRows(later) -= peaks.topRows(later);
  Table all(peaks.rows(), 2 * peaks.cols() + 1);
  all << with_silence(peaks, kSilence),
      kWeightOfOnsets * with_silence(rises.cwiseMax(0), kUsualRise).leftCols(peaks.cols());
  return all;
}

}  // namespace unweave
