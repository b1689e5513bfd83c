#pragma once

#include <filesystem>
#include <set>
#include <string>
#include <vector>

namespace unweave {

/// Files that are written in a folder of drafts, and then take the place of older ones. The last
/// that is added vouches for the others: it never stands without them, even after a power cut.
/// Throws InputError, which names the final path.
class AtomicWrite {
 public:
  /// Without a folder for the drafts, they lie in a hidden one beside the first file.
  explicit AtomicWrite(std::filesystem::path drafts = {}) : folder_(std::move(drafts)) {}
  AtomicWrite(const AtomicWrite&) = delete;
  AtomicWrite& operator=(const AtomicWrite&) = delete;
  ~AtomicWrite();

  /// Where to write, and flush, what is to become `final_path`.
  std::filesystem::path add(const std::filesystem::path& final_path);
  void add_text(const std::filesystem::path& final_path, const std::string& text);

  /// Swaps the whole folder in one step. False, with nothing changed, if the files go to several
  /// folders, or if theirs holds anything but `obsolete` files.
  bool swap_folder(const std::vector<std::filesystem::path>& obsolete);
  /// Removes the obsolete files, and moves the new ones one by one. Until the last is in place, any
  /// `interim` stands under its name, so that a later run can clear up after a crash.
  void move_files(const std::vector<std::filesystem::path>& obsolete = {},
                  const std::string& interim = "");

 private:
  struct File {
    std::filesystem::path draft;
    std::filesystem::path target;
  };

  std::filesystem::path folder_;
  std::vector<File> files_;
  std::set<std::string> names_;  ///< of the drafts
};

/// Replaces one small file, whole or not at all.
void write_atomically(const std::filesystem::path& draft, const std::filesystem::path& path,
                      const std::string& text);

}  // namespace unweave
