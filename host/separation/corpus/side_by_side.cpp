#include "host/separation/corpus/side_by_side.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/io/audio/check.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// Messages start with a joined folder, and its record stays true if that is moved.
std::string name_of(const Input& input, std::size_t n) {
  const Source& source = input.sources[n];
  if (source.is_command) return fmt::format("source {}", n + 1);
  if (!input.list->joins_folders) return source.location;
  return std::filesystem::path(source.location).filename();
}

}  // namespace

SideBySide::SideBySide(const Input& input, const Readers& readers)
    : pads_(input.list->joins_folders || !input.turns.empty()) {
  for (const auto& reader : readers) {
    members_.push_back({reader, name_of(input, members_.size())});
    if (reader->sample_rate() != sample_rate()) {
      throw InputError(fmt::format("its sources differ in their rates: {} has {} Hz, but {} has {}",
                                   members_.back().name, reader->sample_rate(),
                                   members_.front().name, sample_rate()));
    }
    channels_ += reader->channels();
  }
  check_format(sample_rate(), channels_);
}

const SideBySide::Member& SideBySide::longest() const {
  return *std::ranges::max_element(members_, {}, &Member::frames);
}

Audio SideBySide::read(Index most_frames) {
  if (members_.size() == 1) return members_.front().reader->read(most_frames);
  Audio joined{sample_rate(), channels_, {}};
  const Index done = longest().frames;
  Index channel = 0;
  for (Member& member : members_) {
    const Audio piece = member.reader->read(member.frames < done ? 0 : most_frames);
    const Index frames = piece.frames();
    if (frames > joined.frames()) joined.samples.resize(frames * channels_);
    for (Index i = 0; i < frames; ++i)
      std::copy_n(&piece.samples[i * piece.channels], piece.channels,
                  &joined.samples[i * channels_ + channel]);
    channel += piece.channels;
    member.frames += frames;
  }
  const Member& shortest = *std::ranges::min_element(members_, {}, &Member::frames);
  if (!pads_ && shortest.frames < longest().frames) {
    throw InputError(fmt::format("its sources differ in length: {} ends before {}", shortest.name,
                                 longest().name));
  }
  return joined;
}

std::vector<std::string> SideBySide::warnings() const {
  const Member& full = longest();
  std::vector<std::string> texts;
  for (const Member& member : members_) {
    if (const std::string& warning = member.reader->warning(); !warning.empty())
      texts.push_back(members_.size() == 1 ? warning : member.name + ": " + warning);
    if (const Index missing = full.frames - member.frames; missing > 0) {
      texts.push_back(
          fmt::format("{} is {} sample{} ({:.3f} s) shorter than {}, and was padded with silence",
                      member.name, missing, missing == 1 ? "" : "s",
                      static_cast<double>(missing) / sample_rate(), full.name));
    }
  }
  return texts;
}

}  // namespace unweave
