#include "host/system/number_spool.hpp"

namespace unweave {
namespace {

constexpr std::int64_t kBytes = sizeof(std::int64_t);

}  // namespace

void NumberSpool::set(std::int64_t position, std::int64_t number) {
  Page& page = pages_[position / kPage];
  page.numbers[position % kPage] = number;
  if (++page.count < kPage) return;
  page.offset = bytes_.size();
  bytes_.append({reinterpret_cast<const char*>(page.numbers.data()), kPage * kBytes});
  page.numbers = std::vector<std::int64_t>();
}

std::int64_t NumberSpool::get(std::int64_t position) const {
  const auto page = pages_.find(position / kPage);
  if (page == pages_.end()) return -1;
  if (!page->second.numbers.empty()) return page->second.numbers[position % kPage];
  std::int64_t number = 0;
  bytes_.read_at(page->second.offset + position % kPage * kBytes, kBytes)
      .copy(reinterpret_cast<char*>(&number), kBytes);
  return number;
}

}  // namespace unweave
