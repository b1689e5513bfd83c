#include "host/separation/corpus/guides.hpp"

#include <fmt/format.h>

#include "host/io/lists/fields.hpp"
#include "host/methods/table.hpp"
#include "host/separation/corpus/inputs.hpp"
#include "host/system/files.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// What a diarisation may call the input, the likeliest first. AMI names the microphones of
/// ES2002a as in ES2002a/audio/ES2002a.Array1-01.wav.
std::vector<std::string> ids_for(const Input& input) {
  const fs::path track = input.track;
  std::vector<std::string> ids = {track, track.filename()};
  if (input.sources.size() > 1) {
    for (fs::path above = track; !(above = above.parent_path()).empty();)
      ids.push_back(above.filename());
  }
  if (input.sources.front().is_command) return ids;
  for (fs::path name = fs::path(input.sources.front().location).filename();; name = name.stem()) {
    ids.push_back(name);
    if (!name.has_extension()) return ids;
  }
}

}  // namespace

CorpusJob with_implied_method(CorpusJob job) {
  if (!job.rttm.empty() && !job.guide.empty())
    throw UsageError("--rttm and --guide do not go together");
  if (!job.guide.empty()) job.settings = with_method_for(Guide::estimates, job.settings, "--guide");
  if (!job.rttm.empty() || job.turns)
    job.settings =
        with_method_for(Guide::turns, job.settings, job.rttm.empty() ? "--turns" : "--rttm");
  check_settings(job.settings);
  const Guide kind = method_for(job.settings).guide;
  if (kind == Guide::estimates && job.guide.empty())
    throw UsageError("refine needs another separator's stems from --guide");
  if (kind == Guide::turns && job.rttm.empty() && !job.inputs.empty())
    throw UsageError("gss needs --rttm, or a --list of Lhotse's cuts or Kaldi's segments");
  return job;
}

void check_job(const CorpusJob& job) {
  with_implied_method(job);
}

Guides::Guides(const CorpusJob& job, const CancellationPoint& cancellation_point)
    : job_(job), kind_(method_for(job.settings).guide) {
  if (!job.rttm.empty()) diarisation_ = read_diarisation(job.rttm, cancellation_point);
  if (job.guide.empty()) return;
  if (resolved(job.guide) == resolved(job.output))
    throw UsageError("the stems would take the place of --guide; choose another --output");
  finder_.emplace(job.guide, "--guide");
}

void Guides::attach(Input& input) const try {
  if (kind_ == Guide::estimates) attach_estimates(input);
  if (kind_ != Guide::turns) return;
  if (!job_.rttm.empty()) return attach_rttm(input);
  input.turns = input.list->turns_of(input);
  if (input.turns.empty())
    throw InputError(
        fmt::format("the list has no turns of {}; --rttm could give them", one_line(input.track)));
} catch (const InputError& error) {
  input.refusal = error.what();
}

void Guides::attach_rttm(Input& input) const {
  const std::vector<std::string> ids = ids_for(input);
  const auto id = std::ranges::find_if(
      ids, [&](const std::string& own) { return diarisation_.recordings.contains(own); });
  if (id == ids.end()) {
    throw InputError(fmt::format("it has no turns: {} names no recording '{}'", job_.rttm.string(),
                                 one_line(ids[1])));
  }
  input.diarised_as = *id;
  if (id > ids.begin() + 1 && !input.segment) input.track = *id;
  const Diarisation::Recording& recording = diarisation_.recordings.at(*id);
  if (!recording.problem.empty()) throw InputError(recording.problem);
  for (Turn turn : recording.turns) {
    if (const std::optional<Segment>& segment = input.segment) {
      turn.start = end_of(turn.start, -segment->start);
      turn.end =
          std::min(end_of(turn.end, -segment->start), segment->duration.value_or(kRecordingsEnd));
      if (turn.end <= std::max(turn.start, 0.0)) continue;
    }
    input.turns.push_back({turn});
  }
}

void Guides::attach_estimates(Input& input) const {
  input.estimates = finder_->find_for_input(input.track);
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

std::vector<std::string> Guides::check(const std::function<std::optional<Input>()>& next) const {
  if (job_.rttm.empty()) return {};
  std::map<std::string, std::string> takers;
  while (const std::optional<Input> input = next()) {
    if (input->diarised_as.empty()) continue;
    const auto [first, is_new] = takers.emplace(input->diarised_as, input->label());
    if (is_new || input->segment) continue;
    throw UsageError(fmt::format(
        "{} and {} would both take the turns of {}; if they are its microphones, --join-channels "
        "makes one track of them",
        first->second, input->label(), one_line(input->diarised_as)));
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
