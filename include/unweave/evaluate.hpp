#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <limits>
#include <span>
#include <string>
#include <vector>

#include "unweave/engine.hpp"

namespace unweave {

struct EvaluationOptions {
  /// Of BSS Eval: "sources", "images", or "auto" for sources in mono and images otherwise.
  std::string variant = "auto";
  /// "best" pairs the stems for the highest mean SIR. "names" pairs those of the same name.
  std::string order = "best";
  std::int64_t taps = 512;   ///< of the filter that BSS Eval allows
  double frame_seconds = 0;  ///< 0 scores each track whole
  double hop_seconds = 0;    ///< 0 is the frame's length
  int threads = 0;           ///< 0 takes the cores that the process may use
  /// As for Engine::set_keep_going.
  std::function<bool()> keep_going = {};
  /// As MUSDB results are reported: images in frames, of 1 s unless `frame_seconds` is given, with
  /// the filters of the whole track, and without the frames in which any stem is silent.
  bool museval = false;

  bool has_frames() const { return museval || frame_seconds > 0; }
};

/// How well one reference was estimated; docs/scoring.md defines the measures. One that is
/// undefined is NaN, one without bound is infinite, and `note` then says why.
struct Score {
  static constexpr double kUndefined = std::numeric_limits<double>::quiet_NaN();

  std::string track;
  std::string reference;
  std::string estimate;
  std::string variant;
  double start = 0;  ///< of the frame, in seconds
  double sdr = kUndefined;
  double isr = kUndefined;
  double sir = kUndefined;
  double sar = kUndefined;
  double si_sdr = kUndefined;
  double si_sdr_gain = kUndefined;
  double isnr = kUndefined;
  double morita = kUndefined;
  double loudness_error = kUndefined;
  std::string note = {};
};

struct Measure {
  const char* name;
  double Score::*value;

  /// As a source, an estimate has no ISR.
  bool applies_to(const Score& score) const {
    return value != &Score::isr || score.variant == "images";
  }
};

/// The measures of a Score, in order.
std::span<const Measure> measures();

/// One score for each reference, frame by frame. Without a mixture, gains are over the sum of the
/// references. Throws UsageError for wrong options, and InputError if the stems do not fit.
std::vector<Score> evaluate(std::span<const Stem> references, std::span<const Stem> estimates,
                            const EvaluationOptions& options = {}, const Audio* mixture = nullptr);

/// One folder of stems, or a tree of them in any layout of docs/scoring.md.
struct EvaluationJob {
  std::filesystem::path references;
  std::filesystem::path estimates;
  std::filesystem::path mixtures = {};  ///< where they are not the sums of the references
  EvaluationOptions options = {};
};

struct TrackScores {
  std::vector<Score> scores;
  std::string error;  ///< empty if the track was scored; otherwise it names the files and the cause
  std::string warning = {};  ///< why its scores may not be those that were meant
};

/// Reports the tracks in order, on the calling thread. A wrong job throws UsageError.
void evaluate_files(const EvaluationJob& job,
                    const std::function<void(const TrackScores&)>& report);

/// Rows whose `track` is "mean" or "median": for each reference name that recurs, and for "all".
/// The frames of a source count once, by their median.
std::vector<Score> summarize(std::span<const Score> scores);

}  // namespace unweave
