#pragma once

#include "host/corpus/inputs/inputs.hpp"
#include "host/io/storage/workspace.hpp"
#include "host/methods/table.hpp"

namespace unweave {

// Files that stand beside a track's stems.
constexpr const char* kRecordFile = "record.json";
constexpr const char* kFactorsFile = "factors.safetensors";
constexpr const char* kOverviewFile = "overview.png";
constexpr const char* kAnglesFile = "angles.json";
constexpr const char* kNoteTableFile = "notes.tsv";
constexpr const char* kNotesFile = "notes.mid";
/// Where a track has a folder to itself, or no stems, this one is named after the track.
constexpr const char* kRttmFile = "turns.rttm";

// What follows the name of a run's lists. The first three have its list's extension after them.
constexpr const char* kFailedEnding = ".failed";
constexpr const char* kLowConfidenceEnding = ".low-confidence";
constexpr const char* kTurnsEnding = ".turns";
constexpr const char* kCutsEnding = ".cuts.jsonl.gz";
constexpr const char* kErrorsEnding = ".errors.log";
constexpr const char* kPassedOverEnding = ".passed-over.log";
constexpr const char* kTableEnding = ".tracks.tsv";

/// Whether each track gets a kOverviewFile.
inline bool draws_pictures(const CorpusJob& job) {
  return job.plot || job.report;
}

/// What sets the lists and the report of one shard apart from those of the others.
std::string shard_suffix(const CorpusJob& job);

/// In the output folder. It is named after the first list, so that runs of several lists into one
/// folder each keep theirs.
std::string table_name(const Inputs& inputs, const CorpusJob& job);

/// Where a job's files go.
class Naming {
 public:
  /// Throws UsageError if the job names an unknown stem or field.
  Naming(const CorpusJob& job, const Configuration& configuration);
  /// Again, after the job's stems or pictures have changed.
  void choose_outputs();

  /// Those that are written, if a track has them. None if each track's guide names its own.
  const std::vector<std::string>& stems() const { return stems_; }
  /// The same for one track, in any job.
  std::vector<std::string> stems_of(const Input& input) const;
  std::filesystem::path stem_path(const std::string& track, const std::string& stem) const;
  /// `file` takes the place of a stem's name and extension.
  std::filesystem::path beside_stems(const std::string& track, const std::string& file) const;
  /// The same, from the output folder.
  std::string relative_beside(const std::string& track, const std::string& file) const;
  /// The folders that the template starts with, whatever the track, with a slash at their end.
  std::string fixed_folder() const {
    return pattern_.substr(0, pattern_.rfind('/', pattern_.find('{')) + 1);
  }
  /// Every file that a track may get, relative to the output folder, and what it is.
  void for_each_file(
      const Input& input,
      const std::function<void(const std::string& path, const std::string& what)>& take) const;
  /// Throws InputError if the track has none that the job asks for, or one cannot name a file.
  void check_stems(const Input& input) const;
  /// Throws InputError if the lists that are made from its own could not name the track's stems.
  void check_listable(const Input& input) const;
  const std::string& extension() const { return extension_; }
  /// Whether the files of no two tracks are meant to share a folder.
  bool has_folder_for_each_track() const;

 private:
  const CorpusJob& job_;
  const Configuration& configuration_;
  std::string absolute_output_;
  std::string pattern_;
  std::string beside_pattern_;
  std::string extension_;
  std::vector<std::string> stems_;
  std::vector<std::string> others_;
};

/// Throws UsageError if two tracks of any shards would share a file, or a file would replace an
/// input, or the table would replace either. It takes eight bytes for each file.
/// Returns the inputs that lie in the output folder: the hashes of their paths there, sorted.
std::vector<std::uint64_t> check_collisions(const Inputs& inputs, const Naming& naming,
                                            const CorpusJob& job,
                                            const CancellationPoint& cancellation_point);

}  // namespace unweave
