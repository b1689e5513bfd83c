#include "host/methods/scores/transcription.hpp"

#include <complex>
#include <numbers>

#include "host/core/arithmetic.hpp"
#include "host/methods/common/masking.hpp"
#include "host/methods/scores/notes.hpp"

namespace unweave {
namespace {

constexpr Index kTunings = 3;  ///< of each semitone
constexpr Index kRows = kLinePitches * kTunings;
using Chord = std::vector<Index>;  ///< rows of pitches, from the lowest up

/// One for each row, with partials that fall slowly. Each adds up to 1.
Batch plain_templates(Backend& backend, double bin_hz, Index bins) {
  constexpr Index kPartials = 30;
  constexpr float kFloor = 1e-4F;
  Matrix fundamentals(1, kRows);
  Matrix amplitudes(kRows, kPartials);
  for (Index k = 0; k < kRows; ++k) {
    const double hertz = hertz_of(kLowestLinePitch + static_cast<double>(k - 1) / kTunings);
    fundamentals(0, k) = static_cast<float>(hertz / bin_hz);
    for (Index h = 0; h < kPartials; ++h)
      amplitudes(k, h) = 2 * std::pow(static_cast<float>(h + 1), -0.65F);
  }
  const Batch both = backend.upload({fundamentals, amplitudes});
  const Batch templates = backend.power(
      backend.harmonic_templates({both.select({0}), kPartials, bins}, both.select({1}), bins), 1,
      kFloor);
  const Batch sums = backend.matmul(templates, backend.filled({{bins, 1}}, 1), false);
  return backend.hadamard(templates, backend.matmul(backend.power(sums, -1, kFloor),
                                                    backend.filled({{1, bins}}, 1), false));
}

/// Fits H alone. Raising it to a power in each step favours a few strong notes over their
/// overtones.
Model fit_pitches(Backend& backend, const Target& target, double bin_hz) {
  constexpr int kPlainIterations = 4;
  constexpr int kSharpenedIterations = 14;
  constexpr float kSharpening = 1.15F;
  const Batch& magnitudes = target.magnitudes;
  std::vector<Shape> shapes = magnitudes.shapes();
  for (Shape& shape : shapes) shape = {kRows, shape.rows};
  Model model{plain_templates(backend, bin_hz, magnitudes.shape(0).cols).repeat(magnitudes.size()),
              backend.filled(shapes, 1), kRows};
  backend.update_factors(target, model, kPlainIterations);
  for (int iteration = 0; iteration < kSharpenedIterations; ++iteration) {
    const Batch raised = backend.power(model.activations, kSharpening, kModelFloor);
    const Batch gains = backend.hadamard(backend.column_sums(model.activations),
                                         backend.power(backend.column_sums(raised), -1, kTiny));
    model.activations = backend.hadamard(raised, gains.broadcast_to(raised));
    backend.update_factors(target, model, 1);
  }
  return model;
}

/// The mean of the rows' tunings, around the circle of a semitone.
double cents_of(const Matrix& activations) {
  std::complex<double> sum;
  for (Index k = 0; k < kRows; ++k) {
    sum += std::polar(double{as_table(activations).row(k).sum()},
                      2 * std::numbers::pi * static_cast<double>(k - 1) / kTunings);
  }
  return 50 * std::arg(sum) / std::numbers::pi;
}

/// Frames × pitches: the rows that lie nearest to each at that tuning.
Table saliences_of(const Matrix& activations, double cents) {
  Table saliences = Table::Zero(activations.cols, kLinePitches);
  for (Index k = 0; k < kRows; ++k) {
    const Index pitch = std::llround(static_cast<double>(k - 1) / kTunings - cents / 100);
    saliences.col(std::clamp<Index>(pitch, 0, kLinePitches - 1)) +=
        as_table(activations).row(k).transpose();
  }
  return saliences;
}

std::vector<Chord> chords_of(const Table& saliences, Index lines) {
  constexpr float kLeastPart = 0.03F;
  const float least_of_any =
      kLeastPart * saliences.sum() / static_cast<float>(saliences.rows()) / 10;
  std::vector<Chord> chords;
  for (Index t = 0; t < saliences.rows(); ++t) {
    Chord& chord = chords.emplace_back();
    const float least = std::max(kLeastPart * saliences.row(t).sum(), least_of_any);
    for (Index p = 0; p < kLinePitches; ++p) {
      if (saliences(t, p) > least) chord.push_back(p);
    }
    std::ranges::stable_sort(chord, std::greater(), [&](Index p) { return saliences(t, p); });
    chord.resize(std::min(std::ssize(chord), lines));
    std::ranges::sort(chord);
  }
  return chords;
}

/// Each line's median pitch in the full chords. Without any, they are spread evenly.
std::vector<Index> registers_of(const std::vector<Chord>& chords, Index lines) {
  std::vector<Index> registers;
  for (Index line = 0; line < lines; ++line) {
    std::vector<Index> own;
    for (const Chord& chord : chords) {
      if (std::ssize(chord) == lines) own.push_back(chord[line]);
    }
    std::ranges::sort(own);
    registers.push_back(own.empty() ? (line + 1) * kLinePitches / (lines + 1)
                                    : own[own.size() / 2]);
  }
  return registers;
}

/// A line for each note of the chord, in its order: each takes the nearest register that leaves
/// enough lines above it.
std::vector<Index> lines_of(const Chord& chord, const std::vector<Index>& registers) {
  std::vector<Index> lines;
  auto first = registers.begin();
  for (const Index pitch : chord) {
    const auto end = registers.end() - (std::ssize(chord) - 1 - std::ssize(lines));
    first =
        std::ranges::min_element(first, end, {}, [&](Index own) { return std::abs(own - pitch); });
    lines.push_back(first++ - registers.begin());
  }
  return lines;
}

Performance lines_in(const Matrix& activations, Index lines, double start_seconds,
                     double frame_seconds) {
  constexpr Index kLeastFrames = 3;
  Performance performance{.played = MusicScore(lines), .cents = cents_of(activations)};
  const Table saliences = saliences_of(activations, performance.cents);
  const std::vector<Chord> chords = chords_of(saliences, lines);
  const std::vector<Index> registers = registers_of(chords, lines);
  const Index frames = saliences.rows();
  std::vector pitches(lines, std::vector<Index>(frames + 1, -1));
  for (Index t = 0; t < frames; ++t) {
    const std::vector<Index> own = lines_of(chords[t], registers);
    for (std::size_t i = 0; i < own.size(); ++i) pitches[own[i]][t] = chords[t][i];
  }
  const auto seconds = [&](Index t) {
    return start_seconds + static_cast<double>(t) * frame_seconds;
  };
  double held = 0;
  Index sparest = frames;
  for (Index line = 0; line < lines; ++line) {
    Index playing = 0;
    for (Index first = 0, end = 1; end <= frames; ++end) {
      const Index pitch = pitches[line][first];
      if (pitches[line][end] == pitch) continue;
      if (pitch >= 0 && end - first >= kLeastFrames) {
        performance.played[line].notes.push_back(
            {seconds(first), seconds(end - 1), kLowestLinePitch + static_cast<int>(pitch)});
        held += saliences.col(pitch).segment(first, end - first).sum();
        playing += end - first;
      }
      first = end;
    }
    sparest = std::min(sparest, playing);
  }
  performance.features = {{"held", held / (saliences.sum() + kTiny)},
                          {"together", static_cast<double>(sparest) / static_cast<double>(frames)}};
  return performance;
}

}  // namespace

std::vector<Performance> transcribe(const Mixtures& clips, Index lines) {
  constexpr double kHighestHz = 4000;
  constexpr Filter kSmoothing{Filter::Statistic::mean, 2, Filter::Along::bins};
  Backend& backend = clips.backend;
  const Backend::Stage stage(backend, "transcription");
  const Framing framing = FramingChoice{.window_seconds = 0.16}.at(clips.sample_rate);
  const double bin_hz = clips.sample_rate / static_cast<double>(framing.size());
  const Index bins = std::min(framing.bins(), steps_within(kHighestHz, bin_hz));
  const Target target{
      .magnitudes = backend.magnitudes(backend.stft(clips.signals, framing).columns(0, 2 * bins),
                                       clips.channels),
      .regularization = {.fixed_templates = kRows}};
  backend.normalize_mean(target.magnitudes);
  const Model model = fit_pitches(backend, target, bin_hz);
  const std::vector<Matrix> activations =
      backend.download(backend.filter(model.activations, kSmoothing));
  const std::vector<double> costs = backend.divergence(target, backend.reconstruct(model, {}));
  std::vector<Performance> all;
  for (Index i = 0; i < clips.size(); ++i) {
    const double rate = clips.sample_rate;
    all.push_back(lines_in(activations[i], lines,
                           static_cast<double>(clips.blocks[i].block.context.first) / rate,
                           static_cast<double>(framing.hop) / rate));
    all.back().features["unfitted"] = costs[i] / static_cast<double>(bins * activations[i].cols);
  }
  return all;
}

}  // namespace unweave
