#include "host/corpus/shards/migration.hpp"

#include "host/io/lists/tracks.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// 3e13db9 took KEY.wav or else a sample's first audio, and let stems replace members.
bool was_misread_before(const SamplePlace& sample, const TrackNote& track) {
  const std::vector<std::string>& names = sample.names;
  const auto field_of = [&](const fs::path& name) {
    return fs::path(name).replace_extension().native();
  };
  const auto chosen =
      names.begin() + (std::ranges::find(sample.members, sample.audio) - sample.members.begin());
  if (chosen >= names.end()) return false;
  const auto is_audio = [](const std::string& name) { return is_audio_name(name); };
  const auto has_member_like = [&](const std::string& stem) {
    return std::ranges::count(names, sample.key + "." + stem, field_of) > 0;
  };
  return (field_of(*chosen) != sample.key && std::any_of(names.begin(), chosen, is_audio)) ||
         std::ranges::any_of(track.stems, has_member_like);
}

}  // namespace

bool migrate_note(const ShardJob& shard, const Inputs& inputs, ShardNote& note) {
  std::multimap<std::string, TrackNote> held;
  for (TrackNote& track : std::exchange(note.tracks, {})) held.emplace(track.key, std::move(track));
  const std::vector<std::string> errors = *std::exchange(note.errors, std::nullopt);
  auto error = errors.begin();
  Inputs::Reader reader(inputs, {shard.positions});
  while (const std::optional<Input> input = reader.next()) {
    const std::string key = shard.key_of(*input);
    if (auto track = held.extract(key)) {
      if (shard.layout == ShardLayout::like_input &&
          was_misread_before(input->sample, track.mapped()))
        return false;
      note.tracks.push_back(std::move(track.mapped()));
      continue;
    }
    // That release failed every part of a recording, and took a broken ffmpeg for broken audio.
    if (error == errors.end() || input->segment || !input->mix.parts.empty() ||
        error->find("ffmpeg") != std::string::npos)
      return false;
    note.tracks.push_back({.key = key, .error = *error++});
  }
  note.may_give_up_tracks = shard.is_numbered();
  return held.empty() && error == errors.end();
}

}  // namespace unweave
