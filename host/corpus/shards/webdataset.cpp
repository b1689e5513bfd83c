// One tar, in which a sample's members share its key.
#include "host/corpus/shards/layouts.hpp"
#include "host/system/files.hpp"
#include "host/system/unavailable.hpp"

namespace unweave {
namespace {

constexpr std::size_t kNoTrack = -1;

/// Whose each member of an input shard is.
struct InputMembers {
  std::string identity;
  /// Up to the last one that is copied. The shard may be cut short after that.
  std::vector<std::size_t> owners;
  /// The member that its new ones follow: the last of the neighbours of its audio.
  std::vector<std::size_t> last_of_track;
  std::vector<std::string> names;  ///< those that a new member could have, sorted

  explicit InputMembers(const ShardParts& parts) {
    std::size_t end = 0;
    parts.for_each_input([&](std::size_t track, const Input& input) {
      const SamplePlace& place = input.sample;
      for (const std::int64_t member : place.members) {
        owners.resize(std::max<std::size_t>(owners.size(), member + 1), kNoTrack);
        owners[member] = track;
      }
      std::int64_t last = place.audio;
      while (std::ranges::find(place.members, last + 1) != place.members.end()) ++last;
      last_of_track.push_back(last);
      if (!parts.notes[track].error.empty()) return;
      identity = input.sources.front().archive_identity;
      end = std::max<std::size_t>(end, place.sound_members);
      names.insert(names.end(), place.names.begin(), place.names.end());
    });
    owners.resize(end, kNoTrack);
    std::ranges::sort(names);
  }
};

/// An input's members are never replaced, and readers expect the same fields in every sample.
std::string mark_against(const ShardParts& parts, const std::vector<std::string>& taken) {
  std::string mark;
  const auto is_taken = [&](std::size_t track) {
    return std::ranges::any_of(parts.files[track], [&](const SpooledFile& file) {
      return std::ranges::binary_search(taken, parts.notes[track].key + "." + mark + file.name);
    });
  };
  for (std::size_t track = 0; track < parts.notes.size();) {
    if (!is_taken(track++)) continue;
    mark += kOwnMemberMark;
    track = 0;
  }
  return mark;
}

}  // namespace

void ShardParts::for_each_input(const std::function<void(std::size_t, const Input&)>& take) const {
  Inputs::Reader reader(inputs, {shard.positions});
  while (const std::optional<Input> input = reader.next())
    take(input->position - shard.positions.first, *input);
}

void ShardParts::add_to(TarWriter& tar, const std::string& name, const SpooledFile& file) const {
  constexpr Index kBytesAtOnce = 1 << 20;
  tar.begin({name, 0, file.bytes.count});
  for (Index done = 0; done < file.bytes.count; done += kBytesAtOnce) {
    if (done > 0) cancellation_point();
    tar.write(
        text_of({"", "", IndexRange{file.bytes.first + done, kBytesAtOnce}.within(file.bytes)}));
  }
}

ShardDrafts write_packed(const ShardParts& parts) {
  const std::filesystem::path draft = parts.folder / "shard";
  TarWriter tar(draft, parts.shard.name);
  parts.for_each_input([&](std::size_t track, const Input& input) {
    const TrackNote& note = parts.notes[track];
    if (!note.error.empty()) return;
    if (!input.list->path.empty()) tar.add(note.key + ".row.txt", input.row + "\n");
    for (const SpooledFile& file : parts.files[track])
      parts.add_to(tar, note.key + "." + file.name, file);
  });
  tar.close();
  return {{{}, draft}};
}

ShardDrafts write_like_input(const ShardParts& parts) {
  const std::filesystem::path draft = parts.folder / "shard";
  TarWriter tar(draft, parts.shard.name);
  const InputMembers members(parts);
  const std::string mark = mark_against(parts, members.names);
  try {
    TarReader input(parts.shard.input);
    if (input.identity() != members.identity)
      throw Unavailable("it was changed after the run began");
    for (std::size_t n = 0; n < members.owners.size(); ++n) {
      const std::optional<TarMember> member = input.next();
      if (!member) throw Unavailable("it was changed while it was being read");
      // Readers expect the same members in every sample, so one that has failed is left out.
      const std::size_t track = members.owners[n];
      track != kNoTrack && !parts.notes[track].error.empty() ? input.skip()
                                                             : tar.copy(*member, input);
      if (track == kNoTrack || members.last_of_track[track] != n) continue;
      for (const SpooledFile& file : parts.files[track])
        parts.add_to(tar, parts.notes[track].key + "." + mark + file.name, file);
    }
  } catch (const InputError& error) {
    fail_on(parts.shard.input, error.what());
  }
  tar.close();
  return {{{}, draft}};
}

}  // namespace unweave
