#include "host/pictures/overview.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/methods/scores/notes.hpp"
#include "host/pictures/activity.hpp"
#include "unweave/analyze.hpp"

namespace unweave {
namespace {

constexpr int kLeft = 70;
constexpr int kWidth = Thumbnails::kColumns;
constexpr int kHalfWidth = (kWidth - kLeft) / 2;
constexpr int kSmallHeight = 150;
constexpr int kLaneHeight = 22;
constexpr int kGap = 76;
constexpr float kRangeDb = 60;

/// The stems' colours, weighted by their powers in one pixel.
Colour blend_of(const std::vector<Matrix>& levels, Index column, Index row) {
  if (levels.size() == 1) return kGrey;
  Colour sum{};
  float total = 1e-30F;
  for (std::size_t n = 1; n < levels.size(); ++n) {
    const float power =
        std::pow(10.0F, std::min(levels[n](column, row) - levels[0](column, row), 60.0F) / 10);
    total += power;
    for (std::size_t c = 0; c < sum.size(); ++c) sum[c] += power * colour_of(n - 1)[c];
  }
  for (float& value : sum) value /= total;
  return sum;
}

Chart spectrogram_chart(Box box, const Thumbnails& thumbnails) {
  return {box,
          {"time (s)", 0, thumbnails.seconds()},
          {"Hz", thumbnails.lowest_hz(), thumbnails.highest_hz(), true}};
}

/// Each at its fundamental, in the colour of its stem.
void draw_notes(Canvas& canvas, const Chart& chart, const MusicScore& score) {
  // The first part, which mostly has the melody, lies on top.
  for (std::size_t n = score.size(); n-- > 0;) {
    for (const Note& note : score[n].notes) {
      const double hertz = hertz_of(note.pitch);
      if (score[n].is_drums || hertz < chart.y.low || hertz > chart.y.high) continue;
      const Spot start = chart.spot(note.start, hertz);
      const Spot end = chart.spot(note.end, hertz);
      canvas.line(start, end, {255, 255, 255}, 5);
      canvas.line(start, end, colour_of(n), 2.5);
      canvas.line({start.x, start.y - 3}, {start.x, start.y + 3}, kInk);
    }
  }
}

/// Signal 0 is the mixture. All share one scale, on which its loudest pixel is darkest.
void draw_spectrogram(Canvas& canvas, Box box, const Thumbnails& thumbnails, std::size_t signal) {
  const std::vector<Matrix>& levels = thumbnails.levels();
  const float top = *std::max_element(levels[0].values.begin(), levels[0].values.end());
  for (int x = 0; x < box.width; ++x) {
    for (int y = 0; y < box.height; ++y) {
      const Index column = x * Thumbnails::kColumns / box.width;
      const Index row = (box.height - 1 - y) * Thumbnails::kRows / box.height;
      const float strength = std::min(1 + (levels[signal](column, row) - top) / kRangeDb, 1.0F);
      if (!(strength > 0)) continue;
      canvas.blend(box.left + x, box.top + y,
                   signal == 0 ? blend_of(levels, column, row) : colour_of(signal - 1),
                   std::min(1.3F * strength, 1.0F));
      canvas.blend(box.left + x, box.top + y, {}, std::max(1.5F * (strength - 0.7F), 0.0F));
    }
  }
  spectrogram_chart(box, thumbnails).draw_axes(canvas);
}

void write_above(Canvas& canvas, Box box, const std::string& words, const Colour& colour) {
  canvas.text({box.left + 4.0, box.top - 16.0}, words, colour, Align::left, box.width);
}

void draw_costs(Canvas& canvas, Box box, const std::vector<std::vector<float>>& runs) {
  // As parts of each run's first cost. What is not finite is left undrawn.
  const auto part = [](const std::vector<float>& run, std::size_t i) {
    return std::max(double{run[i]} / run[0], 1e-6);
  };
  Axis y{"cost", 0.99, 1, true};
  for (const std::vector<float>& run : runs) {
    for (std::size_t i = 0; i < run.size() && run[0] > 0; ++i) {
      y.low = std::min(y.low, 0.95 * part(run, i));
      y.high = std::max(y.high, part(run, i));
    }
  }
  const Chart chart{box, {"iteration", 0, static_cast<double>(runs[0].size())}, y};
  for (const std::vector<float>& run : runs) {
    for (std::size_t i = 1; i < run.size() && run[0] > 0; ++i) {
      const auto x = static_cast<double>(i);
      canvas.line(chart.spot(x, part(run, i - 1)), chart.spot(x + 1, part(run, i)), kInk, 0.8);
    }
  }
  chart.draw_axes(canvas);
  write_above(canvas, box,
              runs.size() > 1
                  ? fmt::format("of {} runs, relative to the first iteration", runs.size())
                  : "relative to the first iteration",
              kInk);
}

void draw_angles(Canvas& canvas, Box box, const std::vector<double>& histogram,
                 const std::vector<double>& angles) {
  constexpr double kFloorDb = -50;
  const Chart chart{box,
                    {"angle (degrees; 0 is left, 90 is right)", Directions::kFirstDegree,
                     Directions::kFirstDegree + 180, false, 45},
                    {"dB", kFloorDb, 0}};
  for (std::size_t n = 0; n < angles.size(); ++n)
    canvas.line(chart.spot(angles[n], kFloorDb), chart.spot(angles[n], 0), colour_of(n), 3);
  const auto spot = [&](std::size_t i) {
    return chart.spot(
        Directions::kFirstDegree + Directions::kDegreesPerPoint * static_cast<double>(i),
        std::max(10 * std::log10(histogram[i]), kFloorDb));
  };
  for (std::size_t i = 1; i < histogram.size(); ++i) canvas.line(spot(i - 1), spot(i), kInk);
  chart.draw_axes(canvas);
  write_above(canvas, box, "votes for each direction", kInk);
}

}  // namespace

std::string draw_overview(const std::string& title, const Thumbnails& thumbnails,
                          const Separation& separation, const std::vector<double>& histogram) {
  const std::vector<Stem>& stems = separation.stems;
  const bool has_costs = !separation.costs.empty() && !separation.costs[0].empty();
  const int panels =
      static_cast<int>(stems.size()) + (has_costs ? 1 : 0) + (histogram.empty() ? 0 : 1);
  const Box mixture{kLeft, 64, kWidth, Thumbnails::kRows};
  const std::vector<std::vector<bool>> activity = activity_of(separation, thumbnails);
  const auto talkers = static_cast<int>(activity.size());
  const Box lanes{kLeft, mixture.top + mixture.height + kGap, kWidth, talkers * kLaneHeight};
  const int below = talkers > 0 ? lanes.top + lanes.height + kGap : lanes.top;
  const auto panel = [&](std::size_t n) {
    const int i = static_cast<int>(n);
    return Box{kLeft + i % 2 * (kWidth - kHalfWidth), below + i / 2 * (kSmallHeight + kGap),
               kHalfWidth, kSmallHeight};
  };
  Canvas canvas(kLeft + kWidth + 30,
                (panels > 0 ? panel(panels - 1).top + kSmallHeight : below - kGap) + 50);
  canvas.text({kLeft + 4, 20}, fmt::format("{}, by {}", title, separation.method), kInk,
              Align::left, kWidth);
  draw_spectrogram(canvas, mixture, thumbnails, 0);
  draw_notes(canvas, spectrogram_chart(mixture, thumbnails), separation.score);
  write_above(canvas, mixture,
              fmt::format("the mixture{}{}; white is {} dB below the darkest",
                          stems.empty() ? "" : ", coloured by source",
                          separation.score.empty() ? "" : ", with the aligned notes", kRangeDb),
              kInk);
  if (talkers > 0) {
    draw_activity(canvas, lanes, activity, thumbnails.seconds());
    write_above(canvas, lanes, "who is active", kInk);
  }
  for (std::size_t n = 0; n < stems.size(); ++n) {
    draw_spectrogram(canvas, panel(n), thumbnails, 1 + n);
    write_above(canvas, panel(n),
                n < separation.angles.size()
                    ? fmt::format("{} at {:.1f}°", stems[n].name, separation.angles[n])
                    : stems[n].name,
                colour_of(n));
  }
  if (has_costs) draw_costs(canvas, panel(stems.size()), separation.costs);
  if (!histogram.empty()) draw_angles(canvas, panel(panels - 1), histogram, separation.angles);
  return canvas.png();
}

}  // namespace unweave
