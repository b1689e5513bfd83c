#include "host/io/storage/atomic_write.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <set>
#include <system_error>

#include "host/system/descriptor.hpp"
#include "host/system/files.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

fs::path folder_of(const fs::path& file) {
  return file.has_parent_path() ? file.parent_path() : ".";
}

void move_into_place(const fs::path& draft, const fs::path& target) {
  fs::create_directories(folder_of(target));
  std::error_code error;
  fs::rename(draft, target, error);
  if (!error) return;
  if (error != std::errc::cross_device_link) throw std::system_error(error);
  // A folder below the output may be a link to another disk.
  AtomicWrite beside;
  copy_whole(draft, beside.add(target));
  beside.move_files();
}

}  // namespace

AtomicWrite::~AtomicWrite() {
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

fs::path AtomicWrite::add(const fs::path& final_path) {
  if (folder_.empty())
    folder_ = folder_of(final_path) /
              fmt::format(".{}.{}.part", final_path.filename().string(), getpid());
  fs::path draft = folder_ / final_path.filename();
  // Files of one name that go to several folders.
  if (!names_.insert(draft.filename()).second)
    draft = folder_ / (".unweave-" + std::to_string(files_.size()));
  if (files_.empty()) writing(final_path, [&] { fs::create_directories(folder_); });
  files_.push_back({draft, final_path});
  return draft;
}

void AtomicWrite::add_text(const fs::path& final_path, const std::string& text) {
  writing(final_path, [&] { write_text(add(final_path), text); });
}

bool AtomicWrite::swap_folder(const std::vector<fs::path>& obsolete) {
  const fs::path target = files_.back().target.parent_path();
  const auto lies_there = [&](const fs::path& path) { return path.parent_path() == target; };
  if (!std::all_of(obsolete.begin(), obsolete.end(), lies_there) ||
      !std::all_of(files_.begin(), files_.end(),
                   [&](const File& file) { return lies_there(file.target); }))
    return false;
  std::error_code error;
  if (fs::is_symlink(target, error)) return false;
  const std::set<fs::path> replaced(obsolete.begin(), obsolete.end());
  bool occupied = false;
  for (fs::directory_iterator it(target, error), end; !error && it != end; it.increment(error)) {
    if (!replaced.contains(it->path()) || it->is_directory(error)) return false;
    occupied = true;
  }
  writing(target, [&] {
    sync_folder(folder_);
    fs::create_directories(target.parent_path());
  });

  const fs::path old = folder_.native() + ".old";
  if (occupied) fs::rename(target, old, error);
  fs::rename(folder_, target, error);
  const bool swapped = !error;
  // What arrived since the look above, such as a track whose name goes on below this one's, stays.
  for (fs::directory_iterator it(old, error), end; !error && it != end; it.increment(error)) {
    const fs::path original = target / it->path().filename();
    if (!replaced.contains(original))
      writing(original, [&] { move_into_place(it->path(), original); });
  }
  if (occupied) fs::remove_all(old, error);
  return swapped;
}

void AtomicWrite::move_files(const std::vector<fs::path>& obsolete, const std::string& interim) {
  const File& voucher = files_.back();
  for (const File& file : files_) {
    if (std::error_code ignored; fs::is_directory(file.target, ignored))
      throw InputError(unwritable(file.target, std::make_error_code(std::errc::is_a_directory)));
  }
  if (!interim.empty()) {
    write_atomically(folder_ / ".unweave-interim", voucher.target, interim);
    writing(voucher.target, [&] { sync_folder(folder_of(voucher.target)); });
  }

  std::set<fs::path> folders;
  for (const fs::path& file : obsolete) {
    if (file != voucher.target)
      writing(file, [&] {
        if (fs::remove(file)) folders.insert(file.parent_path());
      });
  }
  auto next = files_.begin();
  try {
    for (; &*next != &voucher; ++next) {
      writing(next->target, [&] { move_into_place(next->draft, next->target); });
      folders.insert(folder_of(next->target));
    }
    for (const fs::path& folder : folders) writing(folder, [&] { sync_folder(folder); });
    writing(voucher.target, [&] { move_into_place(voucher.draft, voucher.target); });
  } catch (const InputError&) {
    std::error_code ignored;
    while (next != files_.begin()) fs::remove((--next)->target, ignored);
    throw;
  }
}

void write_atomically(const fs::path& draft, const fs::path& path, const std::string& text) {
  writing(path, [&] {
    write_text(draft, text);
    move_into_place(draft, path);
  });
}

}  // namespace unweave
