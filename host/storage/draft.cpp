#include "host/storage/draft.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <fstream>

#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

void check_written(const fs::path& path, std::error_code error) {
  if (error) throw InputError(path.string() + ": cannot be written (" + error.message() + ")");
}

}  // namespace

Draft::~Draft() {
  std::error_code ignored;
  for (const fs::path& path : files_) fs::remove(path, ignored);
}

fs::path Draft::add(const fs::path& final_path) {
  std::error_code error;
  if (final_path.has_parent_path()) fs::create_directories(final_path.parent_path(), error);
  check_written(final_path, error);
  final_paths_.push_back(final_path);
  return files_.emplace_back(final_path.parent_path() /
                             fmt::format(".{}.{}.part", final_path.filename().string(), getpid()));
}

std::vector<fs::path> Draft::keep() {
  for (std::size_t i = 0; i < files_.size(); ++i) {
    std::error_code error;
    fs::rename(files_[i], final_paths_[i], error);
    check_written(final_paths_[i], error);
    files_[i] = final_paths_[i];
  }
  files_.clear();
  return final_paths_;
}

fs::path resolved(const fs::path& path) {
  std::error_code error;
  const fs::path absolute = fs::absolute(path, error);
  const fs::path canonical = fs::weakly_canonical(absolute, error);
  return error ? absolute : canonical;
}

void write_text(const fs::path& path, const std::string& text) {
  std::ofstream file(path, std::ios::binary);
  file << text;
  file.close();
  if (!file) check_written(path, {errno, std::generic_category()});
}

}  // namespace unweave
