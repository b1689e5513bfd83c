#include "host/pictures/canvas.hpp"

#include <stb/stb_image_write.h>
#include <stb/stb_truetype.h>

#include <algorithm>
#include <cmath>

#include "host/text.hpp"

// The font is part of the program, since servers often have none.
asm(".pushsection .rodata\n"
    ".balign 4\n"
    "unweave_font:\n"
    ".incbin \"" UNWEAVE_FONT
    "\"\n"
    ".popsection");
extern "C" __attribute__((visibility("hidden"))) const unsigned char unweave_font[];

namespace unweave {
namespace {

constexpr float kTextHeight = 16;

struct Font {
  Font() {
    stbtt_InitFont(&info, unweave_font, 0);
    scale = stbtt_ScaleForPixelHeight(&info, kTextHeight);
  }

  double width_of(const std::u32string& letters) const {
    double width = 0;
    for (const char32_t letter : letters) {
      int advance = 0;
      stbtt_GetCodepointHMetrics(&info, static_cast<int>(letter), &advance, nullptr);
      width += static_cast<float>(advance) * scale;
    }
    return width;
  }

  stbtt_fontinfo info{};
  float scale = 0;
};

}  // namespace

Canvas::Canvas(int width, int height)
    : width_(width), height_(height), pixels_(std::size_t{3} * width * height, 255) {}

void Canvas::blend(int x, int y, const Colour& colour, double opacity) {
  if (x < 0 || x >= width_ || y < 0 || y >= height_) return;
  for (std::size_t c = 0; c < colour.size(); ++c) {
    std::uint8_t& value = pixels_[(std::size_t{1} * y * width_ + x) * 3 + c];
    value = static_cast<std::uint8_t>(
        std::lround(value + opacity * (colour[c] - static_cast<float>(value))));
  }
}

void Canvas::line(Spot from, Spot to, const Colour& colour, double thickness) {
  const Spot along{to.x - from.x, to.y - from.y};
  const double length_squared = along.x * along.x + along.y * along.y + 1e-9;
  if (!std::isfinite(length_squared)) return;
  const auto first = [&](double a, double b) {
    return static_cast<int>(std::max(std::min(a, b) - thickness, 0.0));
  };
  for (int y = first(from.y, to.y); y < height_ && y <= std::max(from.y, to.y) + thickness; ++y) {
    for (int x = first(from.x, to.x); x < width_ && x <= std::max(from.x, to.x) + thickness; ++x) {
      const double part =
          std::clamp(((x - from.x) * along.x + (y - from.y) * along.y) / length_squared, 0.0, 1.0);
      const double distance = std::hypot(x - from.x - part * along.x, y - from.y - part * along.y);
      blend(x, y, colour, std::clamp((thickness + 1) / 2 - distance, 0.0, 1.0));
    }
  }
}

void Canvas::text(Spot at, const std::string& words, const Colour& colour, Align align,
                  double room) {
  static const Font kFont;
  std::u32string letters = decode_utf8(words);
  while (letters.size() > 2 && kFont.width_of(letters) > room)
    letters.replace((letters.size() - 1) / 2, 2, U"…");
  const double width = kFont.width_of(letters);
  double pen = at.x - width * static_cast<int>(align) / 2;
  const int baseline = static_cast<int>(std::lround(at.y + 0.3 * kTextHeight));
  for (const char32_t letter : letters) {
    int columns = 0;
    int rows = 0;
    int left = 0;
    int top = 0;
    const double whole = std::floor(pen);
    unsigned char* coverage = stbtt_GetCodepointBitmapSubpixel(
        &kFont.info, kFont.scale, kFont.scale, static_cast<float>(pen - whole), 0,
        static_cast<int>(letter), &columns, &rows, &left, &top);
    for (int i = 0; i < rows * columns; ++i)
      blend(static_cast<int>(whole) + left + i % columns, baseline + top + i / columns, colour,
            coverage[i] / 255.0);
    stbtt_FreeBitmap(coverage, nullptr);
    pen += kFont.width_of({letter});
  }
}

std::string Canvas::png() const {
  std::string bytes;
  stbi_write_png_to_func(
      [](void* target, void* data, int size) {
        static_cast<std::string*>(target)->append(static_cast<const char*>(data), size);
      },
      &bytes, width_, height_, 3, pixels_.data(), 3 * width_);
  return bytes;
}

}  // namespace unweave
