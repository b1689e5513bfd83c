#include "host/io/audio/ogg.hpp"

#include <ogg/ogg.h>

#include <memory>

namespace unweave {

OggLayout check_ogg_pages(const Descriptor& file) {
  constexpr long kPiece = 1 << 16;
  constexpr long kHeaderPages = 3;
  ogg_sync_state state;
  ogg_sync_init(&state);
  const std::unique_ptr<ogg_sync_state, decltype(&ogg_sync_clear)> pages(&state, ogg_sync_clear);
  OggLayout layout;
  std::int64_t open_streams = 0;
  long expected = 0;
  // Up to the first bytes that are no page.
  for (std::int64_t offset = 0, count = 1; count > 0;) {
    ogg_page page;
    count = ogg_sync_pageseek(pages.get(), &page);
    if (count == 0) {
      count = file.read_at(offset, ogg_sync_buffer(pages.get(), kPiece), kPiece);
      ogg_sync_wrote(pages.get(), count);
      offset += count;
    } else if (count > 0) {
      const int starts = ogg_page_bos(&page) != 0 ? 1 : 0;
      layout.streams += starts;
      open_streams += starts - (ogg_page_eos(&page) != 0 ? 1 : 0);
      // A recording of a live stream jumps once, from its headers to where it was joined.
      const long number = ogg_page_pageno(&page);
      if (layout.streams == 1 && expected > kHeaderPages && number != expected)
        layout.damaged = true;
      expected = number + 1;
    }
  }
  layout.damaged = layout.damaged || open_streams > 0;
  return layout;
}

}  // namespace unweave
