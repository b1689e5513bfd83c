// A score guides the separation: it is aligned once, and then each block fits its own notes.
#include <fmt/format.h>

#include "host/core/arithmetic.hpp"
#include "host/methods/scores/note_model.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

struct ScoreConfig {
  FramingChoice framing;
  Index iterations;
  bool has_remainder;
};

/// For one clip: each part, and then any remainder.
Batch stems_of(const Mixtures& clip, const Performance& performance, const ScoreConfig& config) {
  constexpr MaskRule kMasks{.exponent = 1.5F};
  Backend& backend = clip.backend;
  const Backend::Stage stage(backend, "notes");
  const Framing framing = config.framing.at(clip.sample_rate);
  const Analysis analysis =
      analyze(clip, framing, pooled_bands(framing, clip.sample_rate, kNotePooling));
  const double start =
      static_cast<double>(clip.blocks.front().block.context.first) / clip.sample_rate;
  NoteFit fit =
      fit_notes(backend, analysis, performance, start, config.iterations, config.has_remainder);
  const Index parts = std::ssize(performance.played);
  if (config.has_remainder) fit.parts.push_back(parts);
  std::vector<Index> inputs = clip.inputs_of_stems(parts + (config.has_remainder ? 1 : 0));
  Batch stems = backend.zeros(clip.signals.select(inputs).shapes());
  if (fit.parts.empty()) {
    share_remainder(clip, stems);
    return stems;
  }
  // One part at a time, since an orchestra's spectra would take most of the memory.
  const Batch masks = masks_from(clip, analysis, fit.shares, kMasks);
  for (Index n = 0; n < masks.size(); ++n) {
    copy_to(backend, stems.select(items_of({fit.parts[n]}, clip.channels)),
            masked_signals(clip, analysis, masks.select({n})));
  }
  return stems;
}

std::string reason_of(const Performance& performance) {
  return fmt::format("its score is known; it is played {:+} semitones and {:+} cents from that",
                     performance.semitones, std::lround(performance.cents));
}

Names warnings_of(const Performance& performance) {
  Names warnings;
  for (std::size_t n = 0; n < performance.played.size(); ++n) {
    const std::string name = one_line(performance.played[n].name);
    if (performance.played[n].notes.empty()) warnings.push_back("it holds no note of " + name);
    if (const int octaves = performance.octaves[n]; octaves != 0)
      warnings.push_back(fmt::format("{} sounds an octave {} than its score has it", name,
                                     octaves > 0 ? "higher" : "lower"));
  }
  return warnings;
}

Footprint footprint_of(AudioShape shape, const MusicScore& score, const FramingChoice& choice) {
  // A block must be long enough to hear each part in several chords.
  constexpr double kLeastSeconds = 10;
  constexpr double kMostSeconds = 20;
  const Framing framing = choice.at(shape.sample_rate);
  const Index components = most_note_components(score);
  const Index bands = pooled_bands(framing, shape.sample_rate, kNotePooling).size();
  const double spectrum = static_cast<double>(framing.size()) / static_cast<double>(framing.hop);
  const auto stems = static_cast<double>(score.size() + 1);
  return {.floats_per_frame =
              shape.channels * (2 + 3 * spectrum) + stems * (2.0 * shape.channels + spectrum) +
              4 * static_cast<double>(components) / static_cast<double>(framing.hop),
          .fixed_bytes = Index{sizeof(float)} * components * (4 * bands + 2 * components),
          .window = framing.size(),
          .least_block_frames =
              std::max(steps_within(kLeastSeconds * shape.sample_rate, 1), 8 * framing.size()),
          .most_block_seconds = kMostSeconds};
}

Plan plan(const FirstPass& pass, const ScoreConfig& config) {
  const MusicScore& score = *pass.recording->guidance.score;
  const auto performance = std::make_shared<const Performance>(
      follow(score, Semitones(pass), [&] { pass.sample->cancellation_point(); }));
  const Names names = names_of(score) + (config.has_remainder ? Names{"remainder"} : Names{});
  const auto separate = [=](const Mixtures& blocks) {
    Estimates estimates;
    for (Index i = 0; i < blocks.size(); ++i) {
      estimates.push_back({stems_of(blocks.select({i}), *performance, config), names});
      estimates.back().features = performance->features;
    }
    return estimates;
  };
  return {.separate = separate,
          .footprint = footprint_of(pass.shape, score, config.framing),
          .reason = reason_of(*performance),
          .warnings = warnings_of(*performance),
          .played = performance->played};
}

Planner resolve(Resolver& settings) {
  const ScoreConfig config{settings.take_framing({.window_seconds = 0.16}),
                           settings.take(&Settings::iterations, 20),
                           settings.chooses(&Settings::remainder, "stem", "share")};
  return {{}, {}, [config](const FirstPass& pass) { return plan(pass, config); }, "score"};
}

}  // namespace

Method score_method() {
  return {"score",
          "a stem for each part of a MIDI file (see --score)",
          resolve,
          {{"window=256 iterations=3", Trial::kInRooms},
           {"window=256 iterations=2 remainder=stem", Trial::kInRooms}},
          Guide::score};
}

}  // namespace unweave
