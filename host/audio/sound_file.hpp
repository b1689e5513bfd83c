#pragma once

#include <sndfile.h>

#include <filesystem>
#include <memory>
#include <string>

namespace unweave {

using SoundFile = std::unique_ptr<SNDFILE, int (*)(SNDFILE*)>;

/// Throws InputError: the path, then the cause.
[[noreturn]] void fail_on(const std::filesystem::path& path, const std::string& cause);

/// sf_open. On failure it throws InputError, with `failure` before libsndfile's reason.
SoundFile open_sound_file(const std::filesystem::path& path, int mode, SF_INFO& info,
                          const std::string& failure);

}  // namespace unweave
