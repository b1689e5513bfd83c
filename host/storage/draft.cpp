#include "host/storage/draft.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "host/system/files.hpp"

namespace unweave {

namespace fs = std::filesystem;

Draft::~Draft() {
  std::error_code ignored;
  for (const fs::path& path : files_) fs::remove(path, ignored);
}

fs::path Draft::add(const fs::path& final_path) {
  if (final_path.has_parent_path())
    writing(final_path, [&] { fs::create_directories(final_path.parent_path()); });
  final_paths_.push_back(final_path);
  return files_.emplace_back(final_path.parent_path() /
                             fmt::format(".{}.{}.part", final_path.filename().string(), getpid()));
}

std::vector<fs::path> Draft::keep() {
  for (std::size_t i = 0; i < files_.size(); ++i) {
    writing(final_paths_[i], [&] { fs::rename(files_[i], final_paths_[i]); });
    files_[i] = final_paths_[i];
  }
  files_.clear();
  return final_paths_;
}

}  // namespace unweave
