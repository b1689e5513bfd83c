#include "host/methods/scores/lines.hpp"

#include <fmt/format.h>

#include "host/methods/scores/transcription.hpp"
#include "unweave/error.hpp"

namespace unweave {

Planner lines_planner(Resolver& settings) {
  const Index lines = settings.take_sources();
  if (lines > kMostLines)
    throw UsageError(fmt::format("lines separates at most {} sources", kMostLines));
  PartConfig config = take_parts(settings);
  config.mask_exponent = 1.2F;  // since its notes are less sure than a score's
  const auto separate = [=](const Mixtures& clips) {
    const std::vector<Performance> found = transcribe(clips, lines);
    Estimates estimates;
    for (Index i = 0; i < clips.size(); ++i) {
      estimates.push_back({config.stems_of(clips.select({i}), found[i]), numbered_stems(lines)});
      estimates.back().features = found[i].features;
    }
    return estimates;
  };
  const auto footprint = [=](AudioShape shape) {
    constexpr Index kComponentsOfLine = 150;
    return config.footprint(shape, lines, kComponentsOfLine * lines);
  };
  return {numbered_stems(lines), footprint, without_first_pass(separate), "lines"};
}

std::vector<bool> are_in_lines(const FirstPass& pass, Index lines) {
  // Drums and speech hold less in notes, and a lone instrument leaves a line without any.
  const auto fits = [](const Performance& block) {
    constexpr double kLeastHeld = 0.7;
    constexpr double kLeastTogether = 0.6;
    constexpr double kMostUnfitted = 0.45;
    return block.features.at("held") > kLeastHeld &&
           block.features.at("together") > kLeastTogether &&
           block.features.at("unfitted") < kMostUnfitted;
  };
  std::vector<bool> answers;
  for (const std::vector<Performance>& blocks :
       pass.map([&](const Mixtures& some) { return transcribe(some, lines); }))
    answers.push_back(2 * std::ranges::count_if(blocks, fits) > std::ssize(blocks));
  return answers;
}

Method lines_method() {
  return {"lines",
          "an ensemble's lines of one note at a time, from the lowest up, without a score",
          lines_planner,
          {{"window=256 iterations=3 sources=3", Trial::kAtCloseMicrophones}}};
}

}  // namespace unweave
