#include "host/corpus/inputs/guides.hpp"

#include <fmt/format.h>

#include <climits>
#include <regex>

#include "host/corpus/inputs/inputs.hpp"
#include "host/io/audio/read.hpp"
#include "host/io/lists/fields.hpp"
#include "host/methods/table.hpp"
#include "host/system/files.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// Whether an ending stands for all of a recording, as a microphone or a rate does. The numbers of
/// call.2.wav and call.part2.wav are those of other audio.
bool names_a_version(const std::string& ending) {
  static const std::regex kOtherAudio(R"(((part|seg|segment|chunk|take)[-_]?)?[-_\d]+)",
                                      std::regex::icase);
  return contains({"8000", "16000", "22050", "24000", "32000", "44100", "48000"}, ending) ||
         !std::regex_match(ending.substr(0, NAME_MAX), kOtherAudio);
}

/// What a diarisation may call the input, the likeliest first. AMI names the microphones of
/// ES2002a as in ES2002a/audio/ES2002a.Array1-01.wav.
std::vector<std::string> ids_for(const Input& input) {
  const fs::path track = input.track;
  std::vector<std::string> ids = {track, track.filename()};
  if (input.sources.size() > 1) {
    for (fs::path above = track; !(above = above.parent_path()).empty();)
      ids.push_back(above.filename());
  }
  // A mix has times of its own, and an archive's name says nothing of what it holds.
  const Source& source = input.sources.front();
  if (source.is_command || !input.mix.parts.empty() ||
      (source.is_embedded() && source.member.empty()))
    return ids;
  fs::path name = fs::path(source.is_embedded() ? source.member : source.location).filename();
  ids.push_back(name);
  ids.push_back(name = name.stem());
  while (name.has_extension() && names_a_version(name.extension().native().substr(1)))
    ids.push_back(name = name.stem());
  return ids;
}

bool are_all_shar(const CorpusJob& job) {
  const SortedInputs sorted = sort_inputs(job.inputs, job.output);
  return sorted.others.empty() && std::ranges::all_of(sorted.shards, [](const FoundShard& shard) {
           return shar_number(shard.path).has_value();
         });
}

}  // namespace

CorpusJob with_implied_method(CorpusJob job) {
  if (job.only_diarize) {
    if (job.turns || job.tar || job.report || !job.stems.empty() || job.min_confidence > 0 ||
        job.filename != CorpusJob().filename)
      throw UsageError("diarize writes no stems, so the options for those do not apply to it");
    job.settings = settings_to_diarize(job.settings);
    job.filename = "{track}.rttm.{stem}.{ext}";  // so that no record of stems is taken for its own
  }
  const bool finds_turns = job.settings.diarize == true;
  if (!job.rttm.empty() && !job.guide.empty())
    throw UsageError("--rttm and --guide do not go together");
  if (!job.score.empty() && (!job.rttm.empty() || !job.guide.empty() || job.turns))
    throw UsageError("--score does not go with --rttm, --turns or --guide");
  if (!job.score.empty()) job.settings = with_method_for(Guide::score, job.settings, "--score");
  if (!job.guide.empty()) job.settings = with_method_for(Guide::estimates, job.settings, "--guide");
  if (!job.rttm.empty() || (job.turns && !finds_turns))
    job.settings =
        with_method_for(Guide::turns, job.settings, job.rttm.empty() ? "--turns" : "--rttm");
  check_settings(job.settings);
  const Guide kind = method_for(job.settings).guide;
  if (kind == Guide::estimates && job.guide.empty())
    throw UsageError("refine needs another separator's stems from --guide");
  if (kind == Guide::score && job.score.empty())
    throw UsageError("the method score needs a MIDI file from --score");
  if (kind == Guide::turns && job.rttm.empty() && !finds_turns && !are_all_shar(job))
    throw UsageError(
        "gss needs --diarize, --rttm, Shar, or a --list of Lhotse's cuts or Kaldi's segments");
  return job;
}

void check_job(const CorpusJob& job) {
  with_implied_method(job);
}

Guides::Guides(const CorpusJob& job, const CancellationPoint& cancellation_point)
    : job_(job), kind_(method_for(job.settings).guide) {
  if (!job.rttm.empty()) diarisation_ = read_rttm_files(job.rttm, cancellation_point);
  if (!job.score.empty()) scores_.emplace(job.score);
  if (job.guide.empty()) return;
  if (resolved(job.guide) == resolved(job.output))
    throw UsageError("the stems would take the place of --guide; choose another --output");
  finder_.emplace(job.guide, "--guide");
}

void Guides::attach(Input& input) const try {
  if (kind_ == Guide::estimates) attach_estimates(input);
  if (scores_) input.score = read_score_for_stems(input.score_file = scores_->file_of(input.track));
  if (kind_ != Guide::turns || job_.settings.diarize == true) return;
  if (!job_.rttm.empty()) return attach_rttm(input);
  input.turns = input.list->turns_of(input);
  if (input.turns.empty())
    throw InputError(
        fmt::format("the list has no turns of {}; --rttm could give them", one_line(input.track)));
} catch (const InputError& error) {
  input.refusal = error.what();
}

void Guides::attach_rttm(Input& input) const {
  std::vector<std::string> ids = ids_for(input);
  for (std::string& id : ids) {
    if (!diarisation_.recordings.contains(id) && diarisation_.recordings.contains(rttm_word(id)))
      id = rttm_word(id);
  }
  const auto id = std::ranges::find_if(
      ids, [&](const std::string& own) { return diarisation_.recordings.contains(own); });
  if (id == ids.end()) {
    throw InputError(fmt::format("it has no turns: {} names no recording '{}'", job_.rttm.string(),
                                 one_line(ids[1])));
  }
  input.diarised_as = *id;
  if (id > ids.begin() + 1 && !input.segment) input.track = *id;
  const RttmFiles::Recording& recording = diarisation_.recordings.at(*id);
  if (!recording.problem.empty()) throw InputError(recording.problem);
  const std::optional<Turn> span = input.segment ? std::optional(span_of(input)) : std::nullopt;
  for (Turn turn : recording.turns) {
    if (span) {
      turn.start = end_of(turn.start, -span->start);
      turn.end = end_of(std::min(turn.end, span->end), -span->start);
      if (turn.end <= std::max(turn.start, 0.0)) continue;
    }
    input.turns.push_back({turn});
  }
}

Turn Guides::span_of(const Input& input) const {
  const Segment& segment = *input.segment;
  double in_second = 1;
  if (segment.unit == Segment::Unit::samples) {
    const std::string& file = input.sources.front().location;
    const std::lock_guard lock(mutex_);
    if (!rates_.contains(file)) rates_.emplace(file, AudioReader(file).sample_rate());
    in_second = rates_[file];
  }
  return {"", segment.start / in_second,
          (segment.start + segment.duration.value_or(kRecordingsEnd)) / in_second};
}

void Guides::attach_estimates(Input& input) const {
  auto [stems, lone_file] = finder_->find_for_input(input.track);
  // dev/a.wav may be the stem "dev" of the track a, or the guide of the track dev/a.
  std::erase_if(stems, [&, has_own = !lone_file.empty()](const StemPath& stem) {
    return lone_guides_.contains(stem.path) || (has_own && stem.name != stem.path.stem());
  });
  input.estimates =
      stems.empty() && !lone_file.empty() ? std::vector{StemPath{"target", lone_file}} : stems;
  // A folder of one track's stems may be named itself.
  if (input.estimates.empty() && job_.lists.empty() && job_.inputs.size() == 1 &&
      (input.path() == job_.inputs.front() || input.is_standard_input()))
    input.estimates = finder_->find("").stems;
  if (input.estimates.empty()) {
    throw InputError(fmt::format("{} has no stems of the track '{}'", job_.guide.string(),
                                 one_line(input.track)));
  }
  for (StemPath& estimate : input.estimates) {
    if (!is_utf8(estimate.name)) estimate.name = storable(estimate.name);
  }
}

std::vector<std::string> Guides::check(const std::function<std::optional<Input>()>& next) {
  for (std::optional<Input> input; finder_ && (input = next());) {
    if (const fs::path own = finder_->find_for_input(input->track).lone_file; !own.empty())
      lone_guides_.insert(own);
  }
  if (job_.rttm.empty()) return {};
  std::map<std::string, std::pair<std::string, std::string>> takers;  // a label, and its file
  while (const std::optional<Input> input = next()) {
    if (input->diarised_as.empty()) continue;
    const Source& source = input->sources.front();
    const auto [first, is_new] =
        takers.try_emplace(input->diarised_as, input->label(), source.text());
    if (is_new || (input->segment && first->second.second == source.text())) continue;
    throw UsageError(fmt::format(
        "{} and {} would both take the turns of {}; if they are its microphones, --join-channels "
        "makes one track of them",
        first->second.first, input->label(), one_line(input->diarised_as)));
  }
  std::vector<std::string> notices = diarisation_.notices;
  std::vector<std::string> unused;
  for (const auto& [id, recording] : diarisation_.recordings) {
    if (takers.contains(id)) continue;
    unused.push_back(id);
    if (!recording.problem.empty()) notices.push_back(recording.problem);
  }
  if (!unused.empty()) notices.push_back(turns_without_recordings(job_.rttm, unused));
  return notices;
}

}  // namespace unweave
