#include "host/audio/read.hpp"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <limits>
#include <system_error>

namespace unweave {

void check_readable(const std::filesystem::path& path) {
  if (access(path.c_str(), R_OK) != 0) fail_on(path, std::generic_category().message(errno));
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) fail_on(path, "it is a folder");
  if (std::filesystem::file_size(path, ignored) == 0) fail_on(path, "the file is empty");
}

AudioReader::AudioReader(const std::filesystem::path& path) : path_(path) {
  check_readable(path);
  file_ = open_sound_file(path, SFM_READ, info_, "not a readable audio file");
}

// A header may claim any length, so the samples are read until they end.
Audio AudioReader::read(std::int64_t most_frames) {
  constexpr std::int64_t kBlockFrames = 1 << 14;
  Audio audio{info_.samplerate, info_.channels, {}};
  std::vector<float> block(kBlockFrames * info_.channels);
  while (audio.frames() < most_frames) {
    const sf_count_t frames = sf_readf_float(file_.get(), block.data(),
                                             std::min(kBlockFrames, most_frames - audio.frames()));
    if (sf_error(file_.get()) != SF_ERR_NO_ERROR) {
      fail_on(path_, std::string("the audio is damaged (") + sf_strerror(file_.get()) + ")");
    }
    if (frames <= 0) break;
    audio.samples.insert(audio.samples.end(), block.begin(),
                         block.begin() + frames * info_.channels);
  }
  return audio;
}

Audio read_audio(const std::filesystem::path& path) {
  return AudioReader(path).read(std::numeric_limits<std::int64_t>::max());
}

}  // namespace unweave
