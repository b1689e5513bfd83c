// A frame with labelled axes, and where values fall inside it.
#pragma once

#include "host/pictures/canvas.hpp"

namespace unweave {

constexpr Colour kInk{30, 30, 35};
constexpr Colour kGrey{120, 120, 125};

/// Okabe and Ito's colours, which people with colour blindness can tell apart.
inline Colour colour_of(std::size_t stem) {
  constexpr std::array<Colour, 7> kColours = {{{0, 114, 178},
                                               {213, 94, 0},
                                               {0, 158, 115},
                                               {204, 121, 167},
                                               {230, 159, 0},
                                               {86, 180, 233},
                                               {90, 90, 90}}};
  return kColours[stem % kColours.size()];
}

struct Box {
  int left = 0;
  int top = 0;
  int width = 0;
  int height = 0;
};

struct Axis {
  std::string label;
  double low = 0;
  double high = 1;  ///< above `low`
  bool logarithmic = false;
  double step = 0;  ///< between ticks; 0 chooses a round one

  /// 0 at `low` and 1 at `high`.
  double position(double value) const;
};

struct Chart {
  Box box;
  Axis x;
  Axis y;

  Spot spot(double x_value, double y_value) const;
  /// The y label stands above the axis, and the x label below.
  void draw_axes(Canvas& canvas) const;
};

}  // namespace unweave
