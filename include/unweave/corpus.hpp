#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "unweave/engine.hpp"

namespace unweave {

struct CorpusJob {
  std::vector<std::filesystem::path> inputs;  ///< files, and folders to search recursively
  std::filesystem::path output = "separated";
  std::string filename = "{track}/{stem}.{ext}";
  AudioFormat format;
  std::vector<std::string> stems;  ///< the ones to write, or none for all
  Settings settings;
  bool plot = false;    ///< also draws overview.png for each track
  bool report = false;  ///< the same, and writes report.html
};

struct TrackReport {
  std::filesystem::path input;
  std::vector<std::filesystem::path> outputs;
  std::vector<std::string> warnings;
  std::string error;  ///< empty if the track is done; otherwise it names the file and the cause
  /// For people: which method ran on a stereo file and why, and at which angles.
  std::string remark = {};
  std::vector<std::string> stems = {};  ///< the names of the first outputs, which are the stems
};

struct CorpusSummary {
  std::int64_t done = 0;
  std::int64_t skipped = 0;
  std::int64_t failed = 0;
  double audio_seconds = 0;  ///< of the tracks that are done
  double wall_seconds = 0;
};

/// Separates files into files. A bad input is reported and leaves no stem, and the others go on.
/// A wrong job throws UsageError before any work. `report` is called on the calling thread.
CorpusSummary separate_corpus(Engine& engine, const CorpusJob& job,
                              const std::function<void(const TrackReport&)>& report = {});

}  // namespace unweave
