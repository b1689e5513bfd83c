#include "host/system/byte_spool.hpp"

#include <algorithm>
#include <system_error>

namespace unweave {

void ByteSpool::append(std::string_view bytes) {
  constexpr std::size_t kMostRecentBytes = 1 << 20;
  recent_ += bytes;
  if (recent_.size() < kMostRecentBytes) return;
  if (!file_) file_ = scratch_file(folder_);
  file_.write_at(spilled_, recent_.data(), std::ssize(recent_));
  spilled_ += std::ssize(recent_);
  recent_.clear();
}

std::string ByteSpool::read_at(std::int64_t offset, std::int64_t count) const {
  const std::int64_t from_file = std::clamp<std::int64_t>(spilled_ - offset, 0, count);
  std::string bytes = file_.read_at(offset, from_file);
  if (std::ssize(bytes) < from_file)
    throw std::system_error(std::make_error_code(std::errc::io_error));
  if (from_file < count) bytes.append(recent_, offset + from_file - spilled_, count - from_file);
  return bytes;
}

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
