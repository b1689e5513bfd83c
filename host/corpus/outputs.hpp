#pragma once

#include "host/corpus/tracks.hpp"
#include "unweave/corpus.hpp"

namespace unweave {

/// Where a job's stems go, and their writing.
class Outputs {
 public:
  /// Throws UsageError if the job names an unknown stem or field, if two stems would share a
  /// file, or if one would replace an input.
  Outputs(const CorpusJob& job, const std::vector<Track>& tracks);

  /// Writes all of a track's stems, or throws InputError and leaves none.
  TrackReport write(const Track& track, const Separation& separation,
                    const std::string& picture) const;

 private:
  std::filesystem::path path(const Track& track, const std::string& stem) const;
  /// `name` takes the place of a stem's name and extension.
  std::filesystem::path beside_stems(const Track& track, const std::filesystem::path& name) const;
  void check_paths(const std::vector<Track>& tracks) const;

  const CorpusJob& job_;
  std::vector<std::string> stems_;
};

}  // namespace unweave
