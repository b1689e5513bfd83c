#include "host/scoring/metrics/layouts.hpp"

#include <set>

#include "host/io/audio/read.hpp"
#include "host/io/lists/tracks.hpp"
#include "host/scoring/metrics/evaluate.hpp"
#include "host/system/files.hpp"
#include "host/system/names.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;
using Parts = std::vector<std::string>;

/// MUSDB's accompaniment is the sum of the stems beside it.
void drop_accompaniment(std::vector<StemPath>& stems) {
  if (stems.size() > 2 && contains(names_of(stems), "vocals"))
    std::erase_if(stems, [](const StemPath& stem) { return stem.name == "accompaniment"; });
}

/// An audio file, and the parts of its path below the root, without the extension.
struct Found {
  fs::path path;
  Parts parts;
};

std::vector<Found> audio_below(const fs::path& root, const std::string& flag) {
  std::error_code ignored;
  if (!fs::is_directory(root, ignored))
    throw UsageError(flag + " " + root.string() + " is not a folder");
  std::vector<Found> files;
  for (const Track& track : find_tracks({root}, {})) {
    if (!track.problem.empty()) throw UsageError(track.input.string() + ": " + track.problem);
    const fs::path name = track.name;
    files.push_back({track.input, Parts(name.begin(), name.end())});
  }
  return files;
}

/// A `SONG.stem.mp4` stands for a folder `SONG` of its stems.
std::vector<Found> with_streams_apart(const std::vector<Found>& files) {
  std::vector<Found> apart;
  for (Found file : files) {
    if (!has_stem_streams(file.path)) {
      apart.push_back(file);
      continue;
    }
    file.parts.back() = file.path.stem().stem();
    for (const char* stream : kStemStreams) {
      apart.push_back({file.path / stream, file.parts});
      apart.back().parts.emplace_back(stream);
    }
  }
  return apart;
}

/// The parts but the one at `left_out`, and but those that name a mixture.
std::string track_of(const Parts& parts, std::size_t left_out) {
  std::string track;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    if (i != left_out && !names_a_mixture(parts[i])) track += (track.empty() ? "" : "/") + parts[i];
  }
  return track;
}

void add(std::map<std::string, TrackFiles>& tracks, const Found& file, std::size_t stem_part) {
  const std::string& name = file.parts[stem_part];
  TrackFiles& track = tracks[track_of(file.parts, stem_part)];
  if (names_a_mixture(name)) {
    track.mixtures[name] = file.path;
    return;
  }
  track.stems.push_back({name, file.path});
  const auto mixture = std::find_if(file.parts.begin(), file.parts.end(), names_a_mixture);
  if (mixture != file.parts.end()) track.made_from = *mixture;
}

}  // namespace

bool names_a_mixture(const std::string& name) {
  return contains(
      {"mixture", "mixtures", "mix", "mix_clean", "mix_both", "mix_single", "linear_mixture"},
      name);
}

std::map<std::string, TrackFiles> find_references(const fs::path& root) {
  std::error_code ignored;
  // In the folder that `mix` writes, the mixtures would pass for the stems of one more track.
  if (fs::exists(root / "mixtures.jsonl", ignored) &&
      fs::is_directory(root / "references", ignored))
    return find_references(root / "references");
  const std::vector<Found> files = with_streams_apart(audio_below(root, "--references"));
  const auto grandparent = [](const Found& file) { return file.path.parent_path().parent_path(); };
  std::set<fs::path> with_stem_folders;
  for (const Found& file : files) {
    if (file.parts.size() > 1 && contains({"s1", "source_1"}, file.parts.end()[-2]))
      with_stem_folders.insert(grandparent(file));
  }
  std::map<std::string, TrackFiles> tracks;
  for (const Found& file : files) {
    const bool by_stem = file.parts.size() > 1 && with_stem_folders.contains(grandparent(file));
    add(tracks, file, file.parts.size() - (by_stem ? 2 : 1));
  }
  std::erase_if(tracks, [](const auto& track) { return track.second.stems.empty(); });
  if (tracks.empty()) throw UsageError(root.string() + " holds mixtures, but no stems");
  for (auto& [name, track] : tracks) drop_accompaniment(track.stems);
  return tracks;
}

std::string track_label(const fs::path& root, const std::string& track) {
  return track.empty() ? resolved(root).filename().string() : track;
}

EstimateFinder::EstimateFinder(const fs::path& root, const std::string& flag) {
  for (const Found& file : audio_below(root, flag)) {
    by_name_[track_of(file.parts, file.parts.size())] = file.path;
    add(in_track_folders_, file, file.parts.size() - 1);
    if (file.parts.size() > 1) add(in_stem_folders_, file, file.parts.size() - 2);
    if (file.parts.size() > 2) add(in_stem_folders_, file, 0);
  }
}

TrackFiles EstimateFinder::find(const std::string& track) const {
  for (const auto* tracks : {&in_track_folders_, &in_stem_folders_}) {
    // `separate` names the track of SONG.stem.mp4 so.
    const auto found = tracks->find(tracks->contains(track) ? track : track + ".stem");
    if (found == tracks->end() || found->second.stems.empty()) continue;
    TrackFiles files = found->second;
    std::erase_if(files.stems, [](const StemPath& stem) { return stem.name == "remainder"; });
    drop_accompaniment(files.stems);
    return files;
  }
  return {};
}

std::optional<fs::path> EstimateFinder::find_lone_file(const std::string& track) const {
  if (const auto file = by_name_.find(track); file != by_name_.end()) return file->second;
  std::vector<StemPath> stems = find(track).stems;
  std::erase_if(stems, [](const StemPath& stem) {
    return contains({"background", "rest"}, stem.name);
  });
  if (stems.size() != 1) return std::nullopt;
  return stems.front().path;
}

EstimateFinder::Guides EstimateFinder::find_for_input(const std::string& name) const {
  const fs::path path = name;
  const Parts parts(path.begin(), path.end());
  const std::string track = track_of(parts, parts.size());
  const auto lone = by_name_.find(track);
  return {find(track).stems, lone == by_name_.end() ? fs::path() : lone->second};
}

std::map<std::string, fs::path> find_mixtures(const fs::path& root) {
  std::map<std::string, fs::path> mixtures;
  for (const Found& file : audio_below(root, "--mixtures")) {
    const auto [other, is_new] =
        mixtures.emplace(track_of(file.parts, file.parts.size()), file.path);
    if (!is_new)
      throw UsageError("--mixtures holds both " + other->second.string() + " and " +
                       file.path.string() + " for one track; name one of their folders");
  }
  return mixtures;
}

std::vector<NamedAudio> read_stems(const std::vector<StemPath>& files, const AudioSource* like,
                                   const fs::path& like_path) {
  std::vector<NamedAudio> stems;
  for (const StemPath& file : files) {
    for (std::size_t n = 0; n < stems.size(); ++n) {
      if (files[n].name == file.name)
        throw InputError(files[n].path.string() + " and " + file.path.string() +
                         " are the same stem of one track; name a folder that holds only one");
    }
    AudioReader reader(file.path);
    stems.push_back(
        {file.name, stored(checked([&](Index frames) { return reader.read(frames); }, file.path))});
    check_alike(stems.back().audio.shape, file.path,
                (like != nullptr ? *like : stems.front().audio).shape,
                like != nullptr ? like_path : files.front().path);
  }
  return stems;
}

}  // namespace unweave
