#include "host/pictures/chart.hpp"

#include <fmt/format.h>

#include <cmath>

namespace unweave {
namespace {

/// Round values, at least `spacing` of the axis apart.
std::vector<double> ticks_of(const Axis& axis, double spacing) {
  std::vector<double> ticks;
  if (axis.logarithmic) {
    const double decade = spacing * std::log10(axis.high / axis.low);
    const std::vector<double> digits =
        decade < 0.3 ? std::vector<double>{1, 2, 5} : std::vector<double>{1};
    for (int power = static_cast<int>(std::floor(std::log10(axis.low)));
         std::pow(10, power) <= axis.high; ++power) {
      for (const double digit : digits) {
        const double tick = digit * std::pow(10, power);
        if (tick >= axis.low && tick <= axis.high &&
            (ticks.empty() || axis.position(tick) - axis.position(ticks.back()) >= spacing))
          ticks.push_back(tick);
      }
    }
    if (ticks.size() > 1) return ticks;
    ticks.clear();
  }
  const double least = spacing * (axis.high - axis.low);
  const double unit = std::pow(10, std::floor(std::log10(least)));
  const double round = unit * (least <= unit       ? 1
                               : least <= 2 * unit ? 2
                               : least <= 5 * unit ? 5
                                                   : 10);
  const double step = axis.step > 0 ? axis.step : round;
  for (auto n = std::llround(std::ceil(axis.low / step));
       static_cast<double>(n) * step <= axis.high; ++n)
    ticks.push_back(static_cast<double>(n) * step);
  return ticks;
}

}  // namespace

double Axis::position(double value) const {
  return logarithmic ? std::log(value / low) / std::log(high / low) : (value - low) / (high - low);
}

Spot Chart::spot(double x_value, double y_value) const {
  return {box.left + x.position(x_value) * (box.width - 1),
          box.top + (1 - y.position(y_value)) * (box.height - 1)};
}

void Chart::draw_axes(Canvas& canvas) const {
  const double left = box.left - 1;
  const double bottom = box.top + box.height;
  canvas.line({left, static_cast<double>(box.top)}, {left, bottom}, kGrey);
  canvas.line({left, bottom}, {left + box.width, bottom}, kGrey);
  for (const double tick : ticks_of(x, 64.0 / box.width)) {
    const double at = std::round(spot(tick, y.low).x);
    canvas.line({at, bottom}, {at, bottom + 4}, kGrey);
    canvas.text({at, bottom + 14}, fmt::format("{:g}", tick), kInk, Align::centre);
  }
  for (const double tick : ticks_of(y, 24.0 / box.height)) {
    const double at = std::round(spot(x.low, tick).y);
    canvas.line({left - 4, at}, {left, at}, kGrey);
    canvas.text({left - 8, at}, fmt::format("{:g}", tick), kInk, Align::right);
  }
  canvas.text({left + box.width / 2.0, bottom + 32}, x.label, kGrey, Align::centre);
  canvas.text({left - 8, box.top - 16.0}, y.label, kGrey, Align::right);
}

}  // namespace unweave
