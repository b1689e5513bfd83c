#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace unweave {

class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::string& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

std::string read_bytes(const std::filesystem::path& path);
void write_bytes(const std::filesystem::path& path, const std::string& bytes);
/// Every file below a folder, relative to it and sorted. None if the folder does not exist.
std::vector<std::string> files_below(const std::filesystem::path& folder);

/// The same, without what a corpus run keeps about its work: records, lists and its workspace.
std::vector<std::string> results_below(const std::filesystem::path& folder);
/// A hash of each file below a folder, by its path there.
std::map<std::string, std::size_t> contents_of(const std::filesystem::path& folder);

}  // namespace unweave
