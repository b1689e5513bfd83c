#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "host/audio/sound_file.hpp"
#include "unweave/audio.hpp"

namespace unweave {
namespace {

/// libsndfile would call most of these an unknown format.
void check_readable(const std::filesystem::path& path) {
  if (access(path.c_str(), R_OK) != 0) fail_on(path, std::generic_category().message(errno));
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) fail_on(path, "it is a folder");
  if (std::filesystem::file_size(path, ignored) == 0) fail_on(path, "the file is empty");
}

}  // namespace

Audio read_audio(const std::filesystem::path& path) {
  check_readable(path);
  SF_INFO info{};
  const SoundFile file = open_sound_file(path, SFM_READ, info, "not a readable audio file");
  Audio audio{info.samplerate, info.channels, {}};
  // A header may claim any length, so the samples are read until they end.
  constexpr sf_count_t kBlockFrames = 1 << 14;
  std::vector<float> block(kBlockFrames * info.channels);
  while (true) {
    const sf_count_t frames = sf_readf_float(file.get(), block.data(), kBlockFrames);
    if (sf_error(file.get()) != SF_ERR_NO_ERROR) {
      fail_on(path, std::string("the audio is damaged (") + sf_strerror(file.get()) + ")");
    }
    if (frames <= 0) return audio;
    audio.samples.insert(audio.samples.end(), block.begin(),
                         block.begin() + frames * info.channels);
  }
}

}  // namespace unweave
