#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <utility>

namespace unweave {

/// Called between the steps of a long job, which it ends by throwing.
using CancellationPoint = std::function<void()>;

/// Called while a pipe or a child is waited for, with the seconds that it has given nothing. It
/// ends the wait by throwing.
using WaitCallback = std::function<void(double silent_seconds)>;

/// An open file or pipe. Failures throw std::system_error, which callers put a name to.
class Descriptor {
 public:
  Descriptor() = default;
  /// Takes the result of a call such as open, and throws if that failed.
  explicit Descriptor(int number);
  Descriptor(const std::filesystem::path& path, int flags);
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept;
  ~Descriptor();

  explicit operator bool() const { return number_ >= 0; }
  int number() const { return number_; }

  std::int64_t size() const;
  struct stat status() const;

  /// These two give fewer bytes only at the end.
  std::int64_t read_at(std::int64_t offset, void* bytes, std::int64_t count) const;
  std::string read_at(std::int64_t offset, std::int64_t count) const;
  /// The same for a pipe.
  std::int64_t read(void* bytes, std::int64_t count, const WaitCallback& on_wait) const;
  void write_at(std::int64_t offset, const void* bytes, std::int64_t count) const;
  /// Flushes to the disk and closes. Every file that was written must end so: a file system may
  /// report a failed write only then, once, and to this descriptor alone.
  void finish();

 private:
  int number_ = -1;
};

/// An empty file without a name, so that nothing is left of it however the process ends. With no
/// folder, it lies in that of temporary files. Throws InputError.
Descriptor scratch_file(const std::filesystem::path& folder = {});
/// The same in memory.
Descriptor memory_file();

/// Such a file, with all that `pipe` gives.
Descriptor spooled(const Descriptor& pipe, const std::filesystem::path& folder,
                   const WaitCallback& on_wait);

/// A descriptor of its own for standard input.
Descriptor standard_input();

/// Waits until the names in a folder would outlast a power cut.
void sync_folder(const std::filesystem::path& folder);

}  // namespace unweave
