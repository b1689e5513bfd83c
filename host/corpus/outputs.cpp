#include "host/corpus/outputs.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <map>

#include "host/methods/method.hpp"
#include "host/names.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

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

/// Files that are removed again unless they are all kept.
class Draft {
 public:
  Draft() = default;
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft() {
    std::error_code ignored;
    for (const fs::path& path : files_) fs::remove(path, ignored);
  }

  /// Where to write what is to become `final_path`.
  fs::path add(const fs::path& final_path) {
    fs::create_directories(final_path.parent_path());
    final_paths_.push_back(final_path);
    return files_.emplace_back(
        final_path.parent_path() /
        fmt::format(".{}.{}.part", final_path.filename().string(), getpid()));
  }

  std::vector<fs::path> keep() {
    for (std::size_t i = 0; i < files_.size(); ++i) {
      fs::rename(files_[i], final_paths_[i]);
      files_[i] = final_paths_[i];
    }
    files_.clear();
    return final_paths_;
  }

 private:
  std::vector<fs::path> files_;
  std::vector<fs::path> final_paths_;
};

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

void Outputs::check_paths(const std::vector<Track>& tracks) const {
  std::map<fs::path, std::string> taken;
  for (const Track& track : tracks) taken[resolved(track.input)] = "an input";
  for (const Track& track : tracks) {
    if (!track.problem.empty()) continue;
    for (const std::string& stem : stems_) {
      const fs::path file = path(track, stem);
      const std::string owner = fmt::format("{} of {}", stem, track.input.string());
      const auto [entry, is_new] = taken.emplace(resolved(file), owner);
      if (!is_new) {
        throw UsageError(fmt::format("{} would be both {} and {}; change --filename or the inputs",
                                     file.string(), entry->second, owner));
      }
    }
  }
}

TrackReport Outputs::write(const Track& track, const Separation& separation) const {
  TrackReport report;
  report.input = track.input;
  try {
    Draft draft;
    for (const Stem& stem : separation.stems) {
      if (!contains(stems_, stem.name)) continue;
      const fs::path file = path(track, stem.name);
      if (const auto clipped = write_audio(draft.add(file), stem.audio, job_.format); clipped > 0) {
        report.warnings.push_back(fmt::format(
            "{}: {} samples were clipped; --bits float would keep them", file.string(), clipped));
      }
    }
    report.outputs = draft.keep();
  } catch (const fs::filesystem_error& error) {
    const fs::path& file = error.path2().empty() ? error.path1() : error.path2();
    throw InputError(file.string() + ": cannot be written (" + error.code().message() + ")");
  }
  return report;
}

}  // namespace unweave
