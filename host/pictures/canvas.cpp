#include "host/pictures/canvas.hpp"

#include <ft2build.h>
#include <png.h>
#include FT_FREETYPE_H

#include <algorithm>
#include <cmath>
#include <memory>
#include <new>

#include "host/system/text.hpp"

// The font is part of the program, since servers often have none.
asm(".pushsection .rodata\n"
    ".balign 4\n"
    "unweave_font:\n"
    ".incbin \"" UNWEAVE_FONT
    "\"\n"
    "unweave_font_end:\n"
    ".popsection");
extern "C" __attribute__((visibility("hidden"))) const unsigned char unweave_font[],
    unweave_font_end[];

namespace unweave {
namespace {

constexpr int kTextHeight = 16;
constexpr int kStepsPerPixel = 64;  // FreeType's unit

/// The font is our own and the pixels are in memory, so nothing else can go wrong.
void expect_memory(bool succeeded) {
  if (!succeeded) throw std::bad_alloc();
}

/// For one thread at a time.
class Font {
 public:
  Font() {
    FT_Library library = nullptr;
    expect_memory(FT_Init_FreeType(&library) == 0);
    library_.reset(library);
    const auto size = reinterpret_cast<std::intptr_t>(unweave_font_end) -
                      reinterpret_cast<std::intptr_t>(unweave_font);
    expect_memory(FT_New_Memory_Face(library, unweave_font, size, 0, &face_) == 0);
    FT_Size_RequestRec request{FT_SIZE_REQUEST_TYPE_REAL_DIM, 0,
                               FT_Long{kTextHeight} * kStepsPerPixel, 0, 0};
    expect_memory(FT_Request_Size(face_, &request) == 0);
  }

  double width_of(const std::u32string& letters) {
    double units = 0;
    for (const char32_t letter : letters)
      units += static_cast<double>(load(letter, FT_LOAD_NO_SCALE).metrics.horiAdvance);
    return units * kTextHeight / (face_->ascender - face_->descender);
  }

  /// The letter, moved to the right by a part of a pixel. It lasts until the next call.
  const FT_GlyphSlotRec& draw(char32_t letter, double shift) {
    FT_Vector steps{std::lround(shift * kStepsPerPixel), 0};
    FT_Set_Transform(face_, nullptr, &steps);
    return load(letter, FT_LOAD_RENDER | FT_LOAD_NO_HINTING);
  }

 private:
  const FT_GlyphSlotRec& load(char32_t letter, FT_Int32 flags) {
    expect_memory(FT_Load_Char(face_, letter, flags) == 0);
    return *face_->glyph;
  }

  std::unique_ptr<FT_LibraryRec_, FT_Error (*)(FT_Library)> library_{nullptr, FT_Done_FreeType};
  FT_Face face_ = nullptr;  ///< owned by the library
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
  Font font;
  std::u32string letters = decode_utf8(words);
  while (letters.size() > 2 && font.width_of(letters) > room)
    letters.replace((letters.size() - 1) / 2, 2, U"…");
  const double width = font.width_of(letters);
  double pen = at.x - width * static_cast<int>(align) / 2;
  const int baseline = static_cast<int>(std::lround(at.y + 0.3 * kTextHeight));
  for (const char32_t letter : letters) {
    const double whole = std::floor(pen);
    const FT_GlyphSlotRec& glyph = font.draw(letter, pen - whole);
    const int left = static_cast<int>(whole) + glyph.bitmap_left;
    const int top = baseline - glyph.bitmap_top;
    for (int y = 0; y < static_cast<int>(glyph.bitmap.rows); ++y) {
      for (int x = 0; x < static_cast<int>(glyph.bitmap.width); ++x)
        blend(left + x, top + y, colour, glyph.bitmap.buffer[y * glyph.bitmap.pitch + x] / 255.0);
    }
    pen += font.width_of({letter});
  }
}

std::string Canvas::png() const {
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = width_;
  image.height = height_;
  image.format = PNG_FORMAT_RGB;
  image.flags = PNG_IMAGE_FLAG_FAST;  // else half of a picture's time goes into compressing it
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  expect_memory(
      png_image_write_to_memory(&image, bytes.data(), &size, 0, pixels_.data(), 0, nullptr) != 0);
  bytes.resize(size);
  bytes.shrink_to_fit();
  return bytes;
}

}  // namespace unweave
