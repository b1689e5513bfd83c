#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace unweave {

/// Red, green and blue, from 0 to 255.
using Colour = std::array<float, 3>;

struct Spot {
  double x = 0;
  double y = 0;  ///< from the top
};

enum class Align { left, centre, right };

/// A white picture to draw on. What lies outside it is dropped.
class Canvas {
 public:
  Canvas(int width, int height);

  void blend(int x, int y, const Colour& colour, double opacity = 1);
  void line(Spot from, Spot to, const Colour& colour, double thickness = 1);
  /// UTF-8 text, centred on `at` in height. Its middle is left out if it is wider than `room`.
  void text(Spot at, const std::string& words, const Colour& colour, Align align = Align::left,
            double room = 1e9);
  std::string png() const;

 private:
  int width_;
  int height_;
  std::vector<std::uint8_t> pixels_;
};

}  // namespace unweave
