#include "host/corpus/outputs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "host/methods/method.hpp"
#include "host/names.hpp"
#include "host/storage/draft.hpp"
#include "host/storage/safetensors.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

constexpr const char* kFactors = "factors";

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

/// A path that is the same for the same file, whether or not it exists yet.
fs::path resolved(const fs::path& path) {
  std::error_code error;
  const fs::path absolute = fs::absolute(path, error);
  const fs::path canonical = fs::weakly_canonical(absolute, error);
  return error ? absolute : canonical;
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

fs::path Outputs::factors_path(const Track& track) const {
  fs::path file = path(track, kFactors);
  return file.has_extension() ? file.replace_extension("safetensors") : file += ".safetensors";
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
    if (job_.settings.save_factors == true) take(factors_path(track), kFactors, track);
  }
}

TrackReport Outputs::write(const Track& track, const Separation& separation) const {
  TrackReport report;
  report.input = track.input;
  Draft draft;
  for (const Stem& stem : separation.stems) {
    if (!contains(stems_, stem.name)) continue;
    const fs::path file = path(track, stem.name);
    if (const auto clipped = write_audio(draft.add(file), stem.audio, job_.format); clipped > 0) {
      report.warnings.push_back(fmt::format(
          "{}: {} samples were clipped; --bits float would keep them", file.string(), clipped));
    }
  }
  if (!separation.factors.empty()) {
    write_safetensors(draft.add(factors_path(track)),
                      {separation.factors,
                       {{"format", "unweave-factors"},
                        {"format_version", "1"},
                        {"method", method_for(job_.settings).name}}});
  }
  report.outputs = draft.keep();
  return report;
}

}  // namespace unweave
