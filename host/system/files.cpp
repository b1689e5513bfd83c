#include "host/system/files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include "host/system/descriptor.hpp"

namespace unweave {

void fail_on(const std::filesystem::path& path, const std::string& cause) {
  throw InputError(path.string() + ": " + cause);
}

void check_readable(const std::filesystem::path& path) {
  if (access(path.c_str(), R_OK) != 0) fail_on(path, std::generic_category().message(errno));
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) fail_on(path, "it is a folder");
  if (std::filesystem::file_size(path, ignored) == 0) fail_on(path, "the file is empty");
}

namespace fs = std::filesystem;

fs::path resolved(const fs::path& path) {
  std::error_code error;
  const fs::path absolute = fs::absolute(path, error);
  const fs::path canonical = fs::weakly_canonical(absolute, error);
  return error ? absolute : canonical;
}

bool has_same_bytes(const fs::path& one, const fs::path& other) try {
  constexpr std::int64_t kPiece = 1 << 20;
  const Descriptor a(one, O_RDONLY | O_NONBLOCK);
  const Descriptor b(other, O_RDONLY | O_NONBLOCK);
  if (a.size() != b.size()) return false;
  for (std::int64_t offset = 0; offset < a.size(); offset += kPiece) {
    if (a.read_at(offset, kPiece) != b.read_at(offset, kPiece)) return false;
  }
  return true;
} catch (const std::system_error&) {
  return false;
}

void write_file(const fs::path& path, std::span<const std::string_view> pieces) {
  Descriptor file(path, O_WRONLY | O_CREAT | O_TRUNC);
  std::int64_t offset = 0;
  for (const std::string_view piece : pieces) {
    file.write_at(offset, piece.data(), std::ssize(piece));
    offset += std::ssize(piece);
  }
  file.finish();
}

void write_text(const fs::path& path, std::string_view text) {
  write_file(path, {&text, 1});
}

namespace {

template <class Source>
void write_all_of(const Source& source, const fs::path& path) {
  Descriptor copy(path, O_WRONLY | O_CREAT | O_TRUNC);
  std::int64_t offset = 0;
  for (std::string piece; !(piece = source.read_at(offset, 1 << 20)).empty();
       offset += std::ssize(piece))
    copy.write_at(offset, piece.data(), std::ssize(piece));
  copy.finish();
}

}  // namespace

void write_spooled(const fs::path& path, const ByteSpool& bytes) {
  write_all_of(bytes, path);
}

void copy_whole(const fs::path& from, const fs::path& to) {
  write_all_of(Descriptor(from, O_RDONLY), to);
}

std::string stamp_of(const struct stat& status) {
  if (!S_ISREG(status.st_mode)) return "";
  return fmt::format("{} {}.{:09} {}.{:09}", status.st_size, status.st_mtim.tv_sec,
                     status.st_mtim.tv_nsec, status.st_ctim.tv_sec, status.st_ctim.tv_nsec);
}

std::string unwritable(const fs::path& target, std::error_code cause) {
  return target.string() + ": cannot be written (" + cause.message() + ")";
}

}  // namespace unweave
