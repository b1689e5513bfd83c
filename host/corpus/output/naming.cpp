#include "host/corpus/output/naming.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <climits>

#include "host/corpus/inputs/turn_files.hpp"
#include "host/methods/meetings/meeting.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

constexpr auto kNone = std::string::npos;
/// In bytes. A turn's file also has its recording and its times in its name.
constexpr std::size_t kLongestSpeaker = 150;

std::string expand(std::string_view pattern, std::string_view track, std::string_view stem,
                   std::string_view extension) {
  static const std::vector<std::string> kFields = {"{track}", "{stem}", "{ext}"};
  const std::string_view values[] = {track, stem, extension};
  std::string text;
  for (std::size_t open = pattern.find('{'); open != kNone; open = pattern.find('{')) {
    const std::string_view field =
        pattern.substr(open, std::min(pattern.find('}', open), pattern.size()) - open + 1);
    const std::size_t which = index_of_choice(kFields, std::string(field), "a field of --filename");
    text.append(pattern.substr(0, open)).append(values[which]);
    pattern.remove_prefix(open + field.size());
  }
  return text.append(pattern);
}

/// The extension is taken off the template, since a track's name may hold dots.
std::string pattern_beside(std::string pattern) {
  if (const std::size_t dot = pattern.rfind('.'); dot != kNone && pattern.find('/', dot) == kNone &&
                                                  pattern.find("{track}", dot) == kNone &&
                                                  pattern.find("{stem}", dot) == kNone) {
    pattern.resize(dot);
  }
  return pattern + (pattern.find("{stem}") == kNone ? ".{stem}.{ext}" : ".{ext}");
}

Names guided_stems(const Input& input, const CorpusJob& job) {
  if (input.score)
    return names_of(*input.score) +
           (job.settings.remainder == "stem" ? Names{"remainder"} : Names());
  if (!input.channel_names.empty()) return input.channel_names;
  return input.estimates.empty() ? speakers_of(guiding_turns(input))
                                 : names_of(input.estimates) + Names{"remainder"};
}

}  // namespace

std::string shard_suffix(const CorpusJob& job) {
  return job.shards > 1 ? fmt::format(".shard-{}-of-{}", job.shard, job.shards) : "";
}

std::string table_name(const Inputs& inputs, const CorpusJob& job) {
  return (inputs.parts().empty() ? "inputs" : inputs.parts().front().list->name) +
         shard_suffix(job) + kTableEnding;
}

Naming::Naming(const CorpusJob& job, const Configuration& configuration)
    : job_(job),
      configuration_(configuration),
      absolute_output_(fs::current_path() / job.output / ""),
      pattern_(fs::path(job.filename).lexically_normal()),
      beside_pattern_(pattern_beside(pattern_)),
      extension_(job.format.container == Container::flac ? "flac" : "wav"),
      stems_(configuration.planner.stems + configuration.planner.further_stems) {
  if (job.output.empty()) throw UsageError("--output cannot be empty");
  if (pattern_.empty() || pattern_.ends_with('/'))
    throw UsageError("--filename must end in a file's name");
  if (stems_.empty() && pattern_.find("{stem}") == kNone && !job.only_diarize &&
      (job.turns || job.stems.size() != 1))
    throw UsageError("--filename must hold {stem}, since a track has several");
  if (job.format.container == Container::flac && job.format.sample_type == SampleType::float32)
    throw UsageError("--bits float does not fit --format flac, which holds 16 or 24");
  expand(pattern_, "", "", "");
  for (const std::string& stem : job.stems) {
    if (!stems_.empty()) index_of_choice(stems_, stem, "each of --stems");
  }
  choose_outputs();
}

void Naming::choose_outputs() {
  stems_ = configuration_.planner.stems + configuration_.planner.further_stems;
  if (!job_.stems.empty())
    std::erase_if(stems_, [&](const std::string& stem) { return !contains(job_.stems, stem); });
  others_ = {kRecordFile};
  if (configuration_.takes("angles")) others_.emplace_back(kAnglesFile);
  if (configuration_.finds_turns) others_.emplace_back(kRttmFile);
  if (!job_.score.empty()) others_.insert(others_.end(), {kNoteTableFile, kNotesFile});
  if (draws_pictures(job_)) others_.emplace_back(kOverviewFile);
  if (job_.settings.save_factors == true) others_.emplace_back(kFactorsFile);
}

std::vector<std::string> Naming::stems_of(const Input& input) const {
  if (!stems_.empty() || job_.only_diarize) return stems_;
  std::vector<std::string> stems = guided_stems(input, job_);
  std::erase_if(stems, [&](const std::string& stem) {
    return !job_.stems.empty() && !contains(job_.stems, stem) &&
           !contains(job_.stems, percent_decoded(stem));
  });
  return stems;
}

fs::path Naming::stem_path(const std::string& track, const std::string& stem) const {
  return job_.output / expand(pattern_, track, stem, extension_);
}

std::string Naming::relative_beside(const std::string& track, const std::string& file) const {
  const std::string_view name = file;
  fs::path path = expand(beside_pattern_, track, name.substr(0, name.find('.')),
                         name.substr(name.find('.') + 1));
  if (file != kRttmFile) return path;
  if (job_.only_diarize) return track + ".rttm";
  return has_folder_for_each_track() ? path.replace_filename(fs::path(track + ".rttm").filename())
                                     : path;
}

fs::path Naming::beside_stems(const std::string& track, const std::string& file) const {
  return job_.output / relative_beside(track, file);
}

void Naming::for_each_file(
    const Input& input,
    const std::function<void(const std::string&, const std::string&)>& take) const {
  // The files of turns have no names until the track's length is known.
  for (const std::string& stem : job_.turns ? Names() : stems_of(input))
    take(expand(pattern_, input.track, stem, extension_), stem);
  for (const std::string& file : others_) take(relative_beside(input.track, file), file);
}

void Naming::check_stems(const Input& input) const {
  if (!stems_.empty() || job_.only_diarize) return;
  const Names stems = stems_of(input);
  if (stems.empty() && !guided_stems(input, job_).empty())
    throw InputError(one_line(fmt::format("--stems names none of its stems: {}",
                                          fmt::join(guided_stems(input, job_), ", "))));
  for (const std::string& stem : stems) {
    if (!input.turns.empty() && stem.size() > kLongestSpeaker)
      throw InputError(fmt::format("the name of its speaker '{}...' is too long for a file",
                                   one_line(stem.substr(0, 40))));
  }
}

void Naming::check_listable(const Input& input) const {
  const List& list = *input.list;
  for (const std::string& stem : stems_of(input)) {
    const std::string path = absolute_output_ + expand(pattern_, input.track, stem, extension_);
    if (const std::string flaw = list.flaw_of_path(path); !flaw.empty())
      throw InputError(
          fmt::format("a list like {} cannot name {}, which {}; change --output or --filename",
                      list.path.string(), one_line(path), flaw));
  }
}

bool Naming::has_folder_for_each_track() const {
  const std::size_t track = pattern_.rfind("{track}");
  return track != kNone && pattern_.find('/', track) != kNone;
}

}  // namespace unweave
