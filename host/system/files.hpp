#pragma once

#include <sys/stat.h>

#include <filesystem>
#include <span>
#include <string>
#include <system_error>

#include "host/system/byte_spool.hpp"
#include "unweave/error.hpp"

namespace unweave {

/// Throws InputError: the path, then the cause.
[[noreturn]] void fail_on(const std::filesystem::path& path, const std::string& cause);

/// Throws InputError if the file is missing, forbidden, a folder or empty.
void check_readable(const std::filesystem::path& path);

/// A path that is the same for the same file, whether or not it exists yet.
std::filesystem::path resolved(const std::filesystem::path& path);

/// False if either cannot be read.
bool has_same_bytes(const std::filesystem::path& one, const std::filesystem::path& other);

// These flush what they write to the disk, and throw std::system_error.

void write_file(const std::filesystem::path& path, std::span<const std::string_view> pieces);
void write_text(const std::filesystem::path& path, std::string_view text);
void write_spooled(const std::filesystem::path& path, const ByteSpool& bytes);
void copy_whole(const std::filesystem::path& from, const std::filesystem::path& to);

/// A regular file's size and times, or nothing for any other. Nothing can set the change time back,
/// so even a copy that keeps the other time shows.
std::string stamp_of(const struct stat& status);

/// The message for a failure to write `target`.
std::string unwritable(const std::filesystem::path& target, std::error_code cause);

/// Runs `step`, and turns its std::system_error into an InputError with that message.
template <class Step>
void writing(const std::filesystem::path& target, const Step& step) {
  try {
    step();
  } catch (const std::system_error& error) {
    throw InputError(unwritable(target, error.code()));
  }
}

}  // namespace unweave
