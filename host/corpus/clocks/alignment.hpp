// Puts the files of recorders that share no clock on that of the first. docs/recorders.md has how.
#pragma once

#include <optional>

#include "host/corpus/clocks/file_clock.hpp"
#include "host/io/audio/audio_source.hpp"
#include "host/system/descriptor.hpp"

namespace unweave {

struct JoinedFile {
  std::string name;
  int sample_rate;  ///< its own
  double seconds;
  std::vector<Index> channels;  ///< of the joined audio
};

struct Alignment {
  /// None if all files stay as they are. It reads from the joined audio.
  std::optional<AudioSource> audio = {};
  std::vector<FileClock> clocks = {};
  std::vector<std::string> warnings = {};
};

/// Of files that lie side by side, from their first frames on and at one nominal rate.
Alignment align_files(const AudioSource& joined, const std::vector<JoinedFile>& files,
                      const CancellationPoint& cancellation_point);

}  // namespace unweave
