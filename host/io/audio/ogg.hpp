#pragma once

#include "host/system/descriptor.hpp"

namespace unweave {

/// libsndfile reads only the first stream of an Ogg file, skips damaged pages, and says nothing.
struct OggLayout {
  std::int64_t streams = 0;
  bool damaged = false;  ///< a page is wrong or missing, the last included
};

OggLayout check_ogg_pages(const Descriptor& file);

}  // namespace unweave
