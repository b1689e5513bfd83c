#include "host/pictures/activity.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/methods/meetings/meeting.hpp"
#include "host/methods/table.hpp"

namespace unweave {
namespace {

/// In each column, with those within a tenth of a second, so that a word stays in one piece.
std::vector<double> powers_of(const Matrix& levels, double seconds) {
  const auto reach = static_cast<Index>(std::min(0.1 / seconds, 0.02) * Thumbnails::kColumns);
  std::vector<double> powers(levels.rows);
  for (Index column = 0; column < levels.rows; ++column) {
    double own = 0;
    for (Index row = 0; row < levels.cols; ++row) own += std::pow(10.0, levels(column, row) / 10.0);
    for (Index i = std::max<Index>(column - reach, 0); i <= column + reach && i < levels.rows; ++i)
      powers[i] += own;
  }
  return powers;
}

double mean_of(const std::vector<double>& powers) {
  return std::accumulate(powers.begin(), powers.end(), 0.0) / static_cast<double>(powers.size());
}

}  // namespace

int talkers_of(const Separation& separation) {
  if (separation.stems.empty()) return 0;
  Settings ran;
  ran.method = separation.method;
  if (!Configuration(ran).takes("dereverb")) return 0;
  return static_cast<int>(std::ranges::count_if(
      separation.stems, [](const Stem& stem) { return stem.name != "remainder"; }));
}

std::vector<std::vector<bool>> find_activity(const Thumbnails& thumbnails, int talkers) {
  constexpr double kOfOwnMean = 0.05;
  constexpr double kOfMixtureMean = 0.005;
  constexpr double kOfMixture = 0.05;
  const std::vector<double> mixture = powers_of(thumbnails.levels()[0], thumbnails.seconds());
  std::vector<std::vector<bool>> activity(talkers);
  for (int n = 0; n < talkers; ++n) {
    const std::vector<double> own = powers_of(thumbnails.levels()[1 + n], thumbnails.seconds());
    const double least = std::max(kOfOwnMean * mean_of(own), kOfMixtureMean * mean_of(mixture));
    for (std::size_t i = 0; i < own.size(); ++i)
      activity[n].push_back(own[i] > least && own[i] > kOfMixture * mixture[i]);
  }
  return activity;
}

std::vector<std::vector<bool>> activity_of(const Separation& separation,
                                           const Thumbnails& thumbnails) {
  if (separation.turns.empty()) return find_activity(thumbnails, talkers_of(separation));
  const Names speakers = speakers_of(separation.turns);
  std::vector activity(speakers.size(), std::vector<bool>(Thumbnails::kColumns));
  const auto column = [&](double time) {
    return std::min(static_cast<Index>(time / thumbnails.seconds() * Thumbnails::kColumns),
                    Thumbnails::kColumns - 1);
  };
  for (const auto& [speaker, start, end] : separation.turns) {
    std::vector<bool>& lane = activity[std::ranges::find(speakers, speaker) - speakers.begin()];
    std::fill(lane.begin() + column(start), lane.begin() + column(end) + 1, true);
  }
  return activity;
}

void draw_activity(Canvas& canvas, Box box, const std::vector<std::vector<bool>>& activity,
                   double seconds) {
  const auto talkers = static_cast<int>(activity.size());
  constexpr int kMargin = 4;
  const int height = box.height / talkers;
  for (int n = 0; n < talkers; ++n) {
    const int top = box.top + n * height;
    for (int x = 0; x < box.width; ++x) {
      if (!activity[n][x * Thumbnails::kColumns / box.width]) continue;
      for (int y = kMargin; y < height - kMargin; ++y)
        canvas.blend(box.left + x, top + y, colour_of(n));
    }
    canvas.text({box.left - 8.0, top + height / 2.0}, std::to_string(n + 1), colour_of(n),
                Align::right);
  }
  // No tick falls on this vertical axis.
  const Chart chart{box, {"time (s)", 0, seconds}, {"", 0.25, 0.75, false, 1}};
  chart.draw_axes(canvas);
}

}  // namespace unweave
