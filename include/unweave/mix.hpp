#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <vector>

#include "unweave/corpus.hpp"

namespace unweave {

/// A value is drawn uniformly from it for each mixture.
struct Range {
  double low = 0;
  double high = 0;
};

/// Each list has one range for all the sources, or one for each.
struct MixJob {
  /// A file or a folder for each source, or one folder that all are drawn from.
  std::vector<std::filesystem::path> inputs;
  std::filesystem::path output = "mixed";
  std::int64_t sources = 0;  ///< 0 is one for each input, and at least 2
  std::int64_t count = 1;
  std::vector<Range> levels = {};   ///< in dB; at 0 a source's RMS is 26 dB below full scale
  std::vector<Range> offsets = {};  ///< in seconds
  std::vector<Range> angles = {};   ///< in degrees from the left; they make the mixture stereo
  double seconds = 0;               ///< of a random excerpt of each stem; 0 takes it whole
  int sample_rate = 0;              ///< 0 keeps that of the stems
  bool mono = false;
  std::uint64_t seed = 0;
  /// A room's impulse responses: a file for each position, with a channel for each microphone. A
  /// file or a folder for each source, or any other number of them that all are drawn from.
  std::vector<std::filesystem::path> responses = {};
};

/// Writes mixtures/NAME.wav, references/NAME/source_K.wav and mixtures.jsonl. A mixture with a bad
/// stem or response is reported and left out. A wrong job throws UsageError before any work.
void make_mixtures(const MixJob& job, const std::function<void(const TrackReport&)>& report = {});

}  // namespace unweave
