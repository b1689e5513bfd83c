#pragma once

#include <vector>

#include "host/storage/workspace.hpp"

namespace unweave {

/// Files that are written in the workspace, and then take the place of older ones. The last that
/// is added vouches for the others: it never stands without them, even after a power cut.
/// Throws InputError, which names the final path.
class Delivery {
 public:
  explicit Delivery(Workspace& workspace) : workspace_(workspace), folder_(workspace.new_name()) {}
  Delivery(const Delivery&) = delete;
  Delivery& operator=(const Delivery&) = delete;
  ~Delivery();

  /// Where to write, and flush, what is to become `final_path`.
  std::filesystem::path add(const std::filesystem::path& final_path);
  void add_text(const std::filesystem::path& final_path, const std::string& text);

  /// Swaps the whole folder in one step. False, with nothing changed, if the files go to several
  /// folders, or if theirs holds anything but `obsolete` files.
  bool swap_folder(const std::vector<std::filesystem::path>& obsolete);
  /// Removes the obsolete files, and moves the new ones one by one. Until the last is in place,
  /// `interim` stands under its name, so that a later run can clear up after a crash.
  void move_files(const std::vector<std::filesystem::path>& obsolete, const std::string& interim);

 private:
  struct File {
    std::filesystem::path draft;
    std::filesystem::path target;
  };

  Workspace& workspace_;
  std::filesystem::path folder_;
  std::vector<File> files_;
};

/// Replaces one small file, whole or not at all.
void deliver_text(Workspace& workspace, const std::filesystem::path& path, const std::string& text);

}  // namespace unweave
