#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "unweave/engine.hpp"

namespace unweave {

struct CorpusProgress {
  std::int64_t tracks = 0;  ///< of this shard; 0 while the inputs are being listed
  std::int64_t done = 0;
  std::int64_t skipped = 0;
  std::int64_t failed = 0;
  double under_way = 0;      ///< the finished parts of long tracks, each as a fraction of one track
  double audio_seconds = 0;  ///< separated so far, those parts included
  double wall_seconds = 0;
};

struct CorpusJob {
  /// Files, tar shards, folders to search recursively, and "-" for standard input.
  std::vector<std::filesystem::path> inputs = {};
  /// Makes one track of the `inputs` that lie in one folder, and names it after that. They are its
  /// channels, in natural order: CH2 before CH10. It does not go with `lists`.
  bool join_channels = false;
  /// Puts joined files on the clock of the first, and leaves out those that hold another event.
  bool align = true;
  std::vector<std::filesystem::path> lists = {};  ///< docs/lists.md has their formats
  /// Where their relative paths start. Entries without an id are named by their path below it.
  std::filesystem::path root = {};
  bool allow_commands = false;  ///< runs the shell commands that a list gives in place of files
  bool use_segments = true;     ///< cuts Kaldi recordings by the `segments` beside their wav.scp

  int sample_rate =
      0;  ///< that the inputs and their guides are resampled to first; 0 keeps each one's
  Settings settings = {};
  /// Who speaks when: a file or a folder, whose recordings are matched by their ids. It implies the
  /// method "gss", which otherwise takes the turns from the lists.
  std::filesystem::path rttm = {};
  /// Another separator's stems, laid out as `evaluate_files` reads estimates. It implies "refine".
  std::filesystem::path guide = {};
  /// A MIDI file, or a folder of them, which are matched by their names. It implies "score".
  std::filesystem::path score = {};

  std::filesystem::path output = "separated";
  std::string filename = "{track}/{stem}.{ext}";
  AudioFormat format = {};
  std::vector<std::string> stems = {};  ///< the ones to write, or none for all
  bool turns = false;  ///< writes a file for each turn, and not one for each speaker
  /// Writes who speaks when as {track}.rttm, and no stems, as `unweave diarize` does. Of the
  /// settings it reads `sources` and `channels`.
  bool only_diarize = false;
  /// Writes tar shards, and no folders: one for each shard among the `inputs`, and one for each
  /// `tar_samples` of the other tracks. docs/shards.md has their layout.
  bool tar = false;
  std::int64_t tar_samples = 0;  ///< 0 takes 1000, or 1 for meetings
  bool plot = false;             ///< also draws overview.png for each track
  bool report = false;           ///< the same, and writes report.html
  /// From 0 to 1. Tracks with less confidence are left out of the lists of
  /// outputs and listed apart. Their stems are written all the same. Those of a method without one
  /// stay.
  double min_confidence = 0;

  std::int64_t shard = 0;  ///< which of so many equal shares of the inputs, from 0
  std::int64_t shards = 1;
  /// Also redoes the tracks that are finished, and replaces those that other inputs gave.
  bool overwrite = false;
  std::int64_t max_memory = 0;  ///< in bytes; 0 takes half of what the process may use
  /// An input fails once its pipe, its command or ffmpeg has given nothing for so many seconds. The
  /// others go on meanwhile. 0 waits for ever.
  double input_timeout = kInputTimeoutSeconds;
  /// Called about ten times a second. Returning false stops the run, which can then be resumed.
  std::function<bool(const CorpusProgress&)> progress = {};
  /// Gets messages for people that concern no one track.
  std::function<void(const std::string&)> notice = {};
};

/// The flags of `unweave separate` that are no settings, or those that `diarize` has too.
std::vector<SettingDescription> describe_job_options(bool of_diarize = false);
/// From the names and the values of such flags. A switch is "true" or "false". Throws UsageError.
CorpusJob parse_job(const std::vector<std::pair<std::string, std::string>>& flags);
/// Throws UsageError if the job's settings are wrong for any input, or do not fit its guides.
void check_job(const CorpusJob& job);

struct TrackReport {
  std::filesystem::path input;
  std::vector<std::filesystem::path> outputs;
  std::vector<std::string> warnings;
  std::string error;  ///< empty if the track is done; otherwise it names the file and the cause
  /// For people: which method ran on a stereo file and why, and at which angles.
  std::string remark = {};
  std::vector<std::string> stems = {};  ///< the names of the first outputs, which are the stems
  bool skipped = false;                 ///< an earlier run, or another process, had done it

  std::string method = {};  ///< the one that ran
  /// As in Separation. None for a failure, or if the track's record has none.
  std::optional<double> confidence = {};
  std::string doubt = {};
  /// Of every stem, written or not, by its name: the RMS in dB of full scale, or −∞ for silence.
  std::map<std::string, double> levels = {};
  // Of the input, where the method has looked.
  std::optional<double> speech = {};  ///< the chance that it holds any
  std::optional<double> snr_db = {};  ///< an estimate of that speech's level over the rest
  std::optional<std::int64_t> talkers = {};
  std::vector<Turn> turns = {};  ///< that were found
};

struct CorpusSummary {
  std::int64_t done = 0;
  std::int64_t skipped = 0;
  std::int64_t failed = 0;
  std::int64_t left = 0;  ///< tracks that a stopped run did not finish
  /// Rows, members and files that are no tracks, such as a row marked `_skipme`. The log says why.
  std::int64_t passed_over = 0;
  // These two are among the tracks that are done or skipped.
  std::int64_t doubtful = 0;
  std::int64_t low_confidence = 0;  ///< those that CorpusJob::min_confidence lists apart
  bool stopped = false;
  double audio_seconds = 0;  ///< of the tracks that are done
  double wall_seconds = 0;

  std::vector<std::filesystem::path> output_lists = {};
  std::vector<std::filesystem::path> failure_lists = {};
  std::vector<std::filesystem::path> low_confidence_lists = {};
  std::vector<std::filesystem::path> passed_over_logs = {};
  std::filesystem::path table = {};  ///< with a row for each track; a stopped run has none
  /// If there is one. Without CorpusJob::report, it is that of an earlier run.
  std::filesystem::path report_page = {};
};

/// Separates files into files, and passes over those that the output folder holds already. A bad
/// input is reported and leaves no stem, and the others go on. A wrong job throws UsageError before
/// any work. If a back end fails, the run stops, ready to resume, and throws BackendError.
/// Every callback is called on the calling thread; tracks are reported as they finish.
CorpusSummary separate_corpus(Engine& engine, const CorpusJob& job,
                              const std::function<void(const TrackReport&)>& report = {});

/// The same with several engines, such as one for each GPU, which draw from one queue.
CorpusSummary separate_corpus(std::span<Engine> engines, const CorpusJob& job,
                              const std::function<void(const TrackReport&)>& report = {});

}  // namespace unweave
