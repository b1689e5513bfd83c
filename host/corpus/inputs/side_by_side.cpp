#include "host/corpus/inputs/side_by_side.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/io/audio/check.hpp"
#include "host/io/audio/convert.hpp"
#include "host/io/audio/resampler.hpp"
#include "host/methods/common/loading.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// Messages start with a joined folder, and its record stays true if that is moved.
std::string name_of(const Input& input, std::size_t n) {
  const Source& source = input.sources[n];
  if (source.is_command) return fmt::format("source {}", n + 1);
  if (!source.member.empty()) return source.member;
  if (!input.list->joins_folders) return source.location;
  return std::filesystem::path(source.location).filename();
}

}  // namespace

SideBySide::SideBySide(const Input& input, const Readers& readers)
    : pads_(input.list->joins_folders || !input.sample.key.empty() || !input.turns.empty()) {
  if (readers.size() < input.sources.size()) unread_ = name_of(input, readers.size());
  for (std::size_t n = 0; n < readers.size(); ++n) {
    const auto& reader = readers[n];
    if (!reader) continue;
    NextFrames next = [reader, chosen = input.sources[n].channels](Index frames) {
      Audio piece = reader->read(frames);
      return chosen.empty() ? piece : picked_channels(piece, chosen, "the list");
    };
    Member& member = members_.emplace_back(Member{reader, name_of(input, n), next, next(0).channels,
                                                  input.sources[n].channels.empty()});
    channels_ += member.channels;
    if (reader->sample_rate() == sample_rate()) continue;
    if (!input.aligns) {
      throw InputError(fmt::format("its sources differ in their rates: {} has {} Hz, but {} has {}",
                                   member.name, reader->sample_rate(), members_.front().name,
                                   sample_rate()));
    }
    member.read = resampling(checked(next, member.name), reader->sample_rate(), sample_rate(),
                             member.channels, ResamplingQuality::high);
  }
  check_format(sample_rate(), channels_);
}

Metadata SideBySide::metadata() const {
  Metadata metadata = members_.front().reader->metadata();
  if (members_.size() > 1 || !members_.front().is_whole) metadata.speakers = 0;
  return metadata;
}

const SideBySide::Member& SideBySide::longest() const {
  return *std::ranges::max_element(members_, {}, &Member::frames);
}

Audio SideBySide::read(Index most_frames) {
  if (members_.size() == 1) return members_.front().read(most_frames);
  Audio joined{sample_rate(), channels_, {}};
  const Index done = longest().frames;
  Index channel = 0;
  for (Member& member : members_) {
    const Audio piece =
        member.frames < done ? Audio{sample_rate(), member.channels, {}} : member.read(most_frames);
    const Index frames = piece.frames();
    if (frames > joined.frames()) joined.samples.resize(frames * channels_);
    for (Index i = 0; i < frames; ++i)
      std::copy_n(&piece.samples[i * piece.channels], piece.channels,
                  &joined.samples[i * channels_ + channel]);
    channel += piece.channels;
    member.frames += frames;
  }
  const Member& shortest = *std::ranges::min_element(members_, {}, &Member::frames);
  if (!pads_ && longest().frames - shortest.frames > sample_rate() / 2) {
    throw InputError(fmt::format("its sources differ in length by over 0.5 s: {} ends before {}",
                                 shortest.name, longest().name));
  }
  return joined;
}

std::vector<std::string> SideBySide::warnings(bool of_padding) const {
  const Member& full = longest();
  std::vector<std::string> texts;
  if (!unread_.empty())
    texts.push_back(unread_ + " cannot be read, but none of its channels is picked");
  for (const Member& member : members_) {
    if (const std::string& warning = member.reader->warning(); !warning.empty())
      texts.push_back(members_.size() == 1 ? warning : member.name + ": " + warning);
    if (const Index missing = full.frames - member.frames; missing > 0 && of_padding) {
      texts.push_back(
          fmt::format("{} is {} sample{} ({:.3f} s) shorter than {}, and was padded with silence",
                      member.name, missing, missing == 1 ? "" : "s",
                      static_cast<double>(missing) / sample_rate(), full.name));
    }
  }
  return texts;
}

std::vector<SideBySide::Channel> SideBySide::channels_of_files() const {
  std::vector<Channel> all;
  for (const Member& member : members_) {
    if (members_.size() == 1) break;
    const std::string name = std::filesystem::path(member.name).stem();
    for (int m = 1; m <= member.channels; ++m) {
      all.push_back({member.name, member.channels > 1 ? fmt::format("{}_{}", name, m) : name,
                     member.reader->metadata()});
      all.back().metadata.change_rate(member.reader->sample_rate(), sample_rate());
    }
  }
  return all;
}

std::vector<JoinedFile> SideBySide::files(std::span<const Index> picked) const {
  std::vector<JoinedFile> all;
  Index first = 0;
  for (const Member& member : members_) {
    JoinedFile file{member.name,
                    member.reader->sample_rate(),
                    static_cast<double>(member.frames) / sample_rate(),
                    {}};
    for (Index m = 0; m < (picked.empty() ? channels_ : std::ssize(picked)); ++m) {
      if (const Index own = number_of(m, picked) - first; own >= 0 && own < member.channels)
        file.channels.push_back(m);
    }
    if (!file.channels.empty()) all.push_back(std::move(file));
    first += member.channels;
  }
  return all;
}

}  // namespace unweave
