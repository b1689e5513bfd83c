#include "host/audio/sound_file.hpp"

#include <mutex>

#include "unweave/error.hpp"

namespace unweave {

void fail_on(const std::filesystem::path& path, const std::string& cause) {
  throw InputError(path.string() + ": " + cause);
}

SoundFile open_sound_file(const std::filesystem::path& path, int mode, SF_INFO& info,
                          const std::string& failure) {
  // libsndfile keeps the reason why a file did not open in a global.
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  // It also takes the bare name "-" for a standard stream.
  SoundFile file(sf_open(path == "-" ? "./-" : path.c_str(), mode, &info), sf_close);
  if (!file) fail_on(path, failure + " (" + sf_strerror(nullptr) + ")");
  return file;
}

}  // namespace unweave
