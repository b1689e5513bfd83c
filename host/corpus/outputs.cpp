#include "host/corpus/outputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <nlohmann/json.hpp>

#include "host/methods/method.hpp"
#include "host/names.hpp"
#include "host/storage/draft.hpp"
#include "host/storage/safetensors.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

constexpr const char* kFactors = "factors.safetensors";
constexpr const char* kOverview = "overview.png";
constexpr const char* kDirections = "angles.json";

std::string expand(const std::string& pattern, const std::vector<std::string>& values) {
  std::string text;
  for (std::size_t at = 0; at < pattern.size();) {
    if (pattern[at] != '{') {
      text += pattern[at++];
      continue;
    }
    const std::size_t end = std::min(pattern.find('}', at), pattern.size() - 1) + 1;
    text += values[index_of_choice({"{track}", "{stem}", "{ext}"}, pattern.substr(at, end - at),
                                   "a field of --filename")];
    at = end;
  }
  return text;
}

void write_angles(const fs::path& path, const Separation& separation) {
  nlohmann::ordered_json record = {
      {"format", "unweave-angles"}, {"format_version", 1}, {"method", separation.method}};
  for (std::size_t n = 0; n < separation.angles.size(); ++n)
    record["angles"][separation.stems[n].name] = std::round(100 * separation.angles[n]) / 100;
  write_text(path, record.dump(2) + "\n");
}

std::string remark_on(const Track& track, const Separation& separation) {
  if (separation.stems.front().audio.channels != 2 ||
      (separation.reason.empty() && separation.angles.empty()))
    return "";
  return track.input.string() + ": " + separation.method +
         (separation.angles.empty()
              ? ""
              : fmt::format(" at {:.1f} degrees", fmt::join(separation.angles, ", "))) +
         (separation.reason.empty() ? "" : ", because " + separation.reason);
}

}  // namespace

Outputs::Outputs(const CorpusJob& job, const std::vector<Track>& tracks)
    : job_(job), stems_(stem_names(job.settings)) {
  if (job.output.empty()) throw UsageError("--output cannot be empty");
  if (job.format.container == Container::flac && job.format.sample_type == SampleType::float32) {
    throw UsageError("--bits float does not fit --format flac, which holds 16 or 24");
  }
  for (const std::string& stem : job.stems) index_of_choice(stems_, stem, "each of --stems");
  if (!job.stems.empty()) {
    std::erase_if(stems_, [&](const std::string& stem) { return !contains(job.stems, stem); });
  }
  check_paths(tracks);
}

fs::path Outputs::path(const Track& track, const std::string& stem) const {
  const char* extension = job_.format.container == Container::flac ? "flac" : "wav";
  return job_.output / expand(job_.filename, {track.name, stem, extension});
}

fs::path Outputs::beside_stems(const Track& track, const fs::path& name) const {
  // The extension is taken off the template, since a track's name may hold dots.
  std::string pattern = job_.filename;
  if (const std::size_t dot = pattern.rfind('.');
      dot != std::string::npos && pattern.find('/', dot) == std::string::npos &&
      pattern.find("{track}", dot) == std::string::npos &&
      pattern.find("{stem}", dot) == std::string::npos) {
    pattern.resize(dot);
  }
  if (pattern.find("{stem}") == std::string::npos) pattern += ".{stem}";
  const std::string extension = name.extension().string().substr(1);
  return job_.output / expand(pattern + ".{ext}", {track.name, name.stem(), extension});
}

void Outputs::check_paths(const std::vector<Track>& tracks) const {
  std::map<fs::path, std::string> taken;
  for (const Track& track : tracks) taken[resolved(track.input)] = "an input";
  const auto take = [&](const fs::path& file, const std::string& what, const Track& track) {
    const std::string owner = fmt::format("{} of {}", what, track.input.string());
    const auto [entry, is_new] = taken.emplace(resolved(file), owner);
    if (!is_new) {
      throw UsageError(fmt::format("{} would be both {} and {}; change --filename or the inputs",
                                   file.string(), entry->second, owner));
    }
  };
  for (const Track& track : tracks) {
    if (!track.problem.empty()) continue;
    for (const std::string& stem : stems_) take(path(track, stem), stem, track);
    if (contains(method_for(job_.settings).settings, "angles"))
      take(beside_stems(track, kDirections), kDirections, track);
    if (job_.plot || job_.report) take(beside_stems(track, kOverview), kOverview, track);
    if (job_.settings.save_factors == true) take(beside_stems(track, kFactors), kFactors, track);
  }
}

TrackReport Outputs::write(const Track& track, const Separation& separation,
                           const std::string& picture) const {
  TrackReport report;
  report.input = track.input;
  if (std::none_of(separation.stems.begin(), separation.stems.end(),
                   [&](const Stem& stem) { return contains(stems_, stem.name); }))
    throw InputError(
        fmt::format("it has {} stems, and --stems names none of them", separation.stems.size()));
  Draft draft;
  for (const Stem& stem : separation.stems) {
    if (!contains(stems_, stem.name)) continue;
    const fs::path file = path(track, stem.name);
    report.stems.push_back(stem.name);
    if (const auto clipped = write_audio(draft.add(file), stem.audio, job_.format); clipped > 0) {
      report.warnings.push_back(fmt::format(
          "{}: {} samples were clipped; --bits float would keep them", file.string(), clipped));
    }
  }
  if (!separation.factors.empty()) {
    write_safetensors(
        draft.add(beside_stems(track, kFactors)),
        {separation.factors,
         {{"format", "unweave-factors"}, {"format_version", "1"}, {"method", separation.method}}});
  }
  if (!separation.angles.empty())
    write_angles(draft.add(beside_stems(track, kDirections)), separation);
  if (!picture.empty()) write_text(draft.add(beside_stems(track, kOverview)), picture);
  report.outputs = draft.keep();
  report.remark = remark_on(track, separation);
  for (const std::string& warning : separation.warnings)
    report.warnings.push_back(track.input.string() + ": " + warning);
  return report;
}

}  // namespace unweave
