// Finds the stems of each track in the layouts that corpora use.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "host/io/audio/audio_source.hpp"
#include "unweave/engine.hpp"

namespace unweave {

struct StemPath {
  std::string name;
  std::filesystem::path path;
};

struct TrackFiles {
  std::vector<StemPath> stems;
  std::map<std::string, std::filesystem::path> mixtures;  ///< by name, such as "mix_both"
  std::string made_from;      ///< the mixture that the folders of estimates are named after
  bool is_lone_file = false;  ///< one source of its mixture, as clean speech is of noisy speech
};

/// Whether a file or folder of this name holds a mixture, and no stem.
bool names_a_mixture(const std::string& name);

/// By track; the root's own stems have the empty name. Throws UsageError if there are none.
std::map<std::string, TrackFiles> find_references(const std::filesystem::path& root);

/// The name to show for a track of `root`.
std::string track_label(const std::filesystem::path& root, const std::string& track);

class EstimateFinder {
 public:
  /// Throws UsageError if the folder holds no audio.
  explicit EstimateFinder(const std::filesystem::path& root,
                          const std::string& flag = "--estimates");
  /// From a folder of the track, or else from a folder for each stem.
  TrackFiles find(const std::string& track) const;
  /// The file of the track's name, or else its only stem beside a "background" or a "rest".
  std::optional<std::filesystem::path> find_lone_file(const std::string& track) const;
  struct Guides {
    std::vector<StemPath> stems;      ///< as `find` gives them
    std::filesystem::path lone_file;  ///< of the track's own name, if there is one
  };
  /// For a track as `separate` names it.
  Guides find_for_input(const std::string& name) const;

 private:
  std::map<std::string, std::filesystem::path> by_name_;
  std::map<std::string, TrackFiles> in_track_folders_;
  std::map<std::string, TrackFiles> in_stem_folders_;
};

/// By track. Throws UsageError if there are none.
std::map<std::string, std::filesystem::path> find_mixtures(const std::filesystem::path& root);

/// Throws InputError, naming both files, unless each has the format and length of `like`, or of
/// the first.
std::vector<NamedAudio> read_stems(const std::vector<StemPath>& files,
                                   const AudioSource* like = nullptr,
                                   const std::filesystem::path& like_path = {});

}  // namespace unweave
