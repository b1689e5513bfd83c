#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/core/calls.hpp"
#include "host/io/audio/read.hpp"
#include "host/scoring/metrics/distances.hpp"
#include "host/scoring/metrics/evaluate.hpp"
#include "host/scoring/metrics/layouts.hpp"
#include "host/scoring/metrics/likeliest_mixture.hpp"
#include "host/system/memory.hpp"
#include "host/system/names.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

constexpr const char* kTarget = "target";
constexpr double kAddingUpDb = 30;
constexpr double kMostStemBytes = 8 << 20;  ///< in memory; the rest lies in a temporary file
constexpr const char* kNotAddingUp =
    "the files are taken as the stems of one track, and gains are over the sum of the references, "
    "which the estimates do not add up to; --mixtures names what was separated";

/// Where one estimate stands for all the references that no other names, they become one.
void merge_the_rest(std::vector<NamedAudio>& references, const std::vector<NamedAudio>& estimates) {
  std::vector<std::string> named = names_of(estimates);
  std::vector<std::string> others = named;
  std::erase_if(others,
                [&](const std::string& name) { return contains(names_of(references), name); });
  if (others.size() != 1) return;
  const std::string& name = others[0];
  if (!contains({"accompaniment", "rest", "background"}, name) && !name.starts_with("no_")) return;
  if (name != "rest")
    named.push_back(name == "accompaniment" ? "vocals"
                    : name == "background"  ? "speech"
                                            : name.substr(3));
  const auto rest =
      std::stable_partition(references.begin(), references.end(),
                            [&](const NamedAudio& stem) { return contains(named, stem.name); });
  if (rest == references.begin() || rest == references.end()) return;
  *rest = {name, sum_of(std::span(rest, references.end()))};
  references.erase(rest + 1, references.end());
}

std::string listed(const std::vector<StemPath>& files) {
  std::vector<std::string> paths(files.size());
  for (std::size_t i = 0; i < files.size(); ++i) paths[i] = files[i].path;
  return fmt::to_string(fmt::join(paths, ", "));
}

/// References, estimates, the mixture and a sum, each in an array that may have grown to twice its
/// size.
double bytes_to_score(const TrackFiles& truth, double stem_bytes) {
  const auto stems = static_cast<double>(std::max<std::size_t>(truth.stems.size(), 2));
  return 2 * (2 * stems + 2) * stem_bytes;
}

/// With BSS Eval's Gram matrix of the delayed references, and its factor.
std::string shortage_of(const TrackFiles& truth, const EvaluationOptions& options) {
  const AudioShape shape = measure_audio(truth.stems.front().path);
  const auto delays = static_cast<double>(options.taps * shape.channels * std::ssize(truth.stems));
  return listed(truth.stems) + ": " +
         out_of_memory(
             bytes_to_score(truth, std::min(sizeof(float) * static_cast<double>(shape.samples()),
                                            kMostStemBytes)) +
             2 * sizeof(double) * delays * delays);
}

class TreeScorer {
 public:
  explicit TreeScorer(const EvaluationJob& job) : job_(job), estimates_(job.estimates) {
    if (!job.mixtures.empty()) mixtures_ = find_mixtures(job.mixtures);
  }

  /// A folder whose files each have a mixture of their name holds a track in each file.
  std::map<std::string, TrackFiles> with_lone_files_apart(
      std::map<std::string, TrackFiles> tracks) const {
    std::map<std::string, TrackFiles> apart;
    for (auto& [track, truth] : tracks) {
      const auto name_of = [&, &folder = track](const StemPath& file) {
        return (fs::path(folder) / file.name).string();
      };
      if (!mixtures_.contains(track) && !mixtures_.contains(track_label(job_.references, track)) &&
          std::any_of(truth.stems.begin(), truth.stems.end(),
                      [&](const StemPath& file) { return mixtures_.contains(name_of(file)); })) {
        for (const StemPath& file : truth.stems)
          apart[name_of(file)] = {{{kTarget, file.path}}, {}, "", true};
      } else {
        apart[track] = std::move(truth);
      }
    }
    return apart;
  }

  /// Settles which mixture was separated, where there are several and nothing names one.
  void guess_mixtures(const std::map<std::string, TrackFiles>& tracks) {
    if (!job_.mixtures.empty()) return;
    for (const auto& [track, truth] : tracks) {
      if (truth.mixtures.size() < 2) continue;
      const TrackFiles guess = estimates_.find(track);
      if (!guess.stems.empty() && mixture_of(track, truth, guess).empty()) vote_.add(truth, guess);
    }
  }

  /// Throws InputError.
  TrackScores score(const Workers& workers, const std::string& track, TrackFiles truth) const {
    if (truth.is_lone_file) return score_lone_file(workers, track, truth);
    const TrackFiles guess = estimates_.find(track);
    if (guess.stems.empty()) {
      throw InputError(fmt::format("{} holds no estimates for {}", job_.estimates.string(),
                                   listed(truth.stems)));
    }
    fs::path mixture_path = mixture_of(track, truth, guess);
    std::string note;
    if (mixture_path.empty() && truth.mixtures.size() == 1)
      mixture_path = truth.mixtures.begin()->second;
    if (mixture_path.empty() && truth.mixtures.size() > 1) {
      std::string name = vote_.winner(truth);
      if (!truth.mixtures.contains(name)) name = likeliest_mixture(truth, guess);
      mixture_path = truth.mixtures.at(name);
      note = "taken to come from " + name + "; --mixtures names another";
    }
    keep_those_mixed(truth.stems, guess, mixture_path);
    std::vector<NamedAudio> references = read_stems(truth.stems);
    const auto read_alike = [&](const std::vector<StemPath>& files) {
      return read_stems(files, &references.front().audio, truth.stems.front().path);
    };
    const std::vector<NamedAudio> estimates = read_alike(guess.stems);
    const StemPath mixture_file{"mixture", mixture_path};
    const AudioSource mixture =
        mixture_path.empty() ? sum_of(references) : read_alike({mixture_file}).front().audio;
    if (job_.options.order == "names" || references.size() > estimates.size())
      merge_the_rest(references, estimates);
    try {
      std::vector<Score> scores = evaluate(workers, references, estimates, job_.options, &mixture);
      const std::string label = track_label(job_.references, track);
      for (Score& score : scores) {
        score.track = label;
        add_note(score, note);
      }
      const bool is_doubtful = track.empty() && mixture_path.empty() &&
                               estimates.size() == references.size() &&
                               si_sdr(mixture, sum_of(estimates)) < kAddingUpDb;
      if (is_doubtful) return {std::move(scores), "", kNotAddingUp};
      return {std::move(scores), "", note.empty() ? "" : "the estimates are " + note};
    } catch (const InputError& error) {
      throw InputError(
          fmt::format("{} against {}: {}", listed(guess.stems), listed(truth.stems), error.what()));
    }
  }

 private:
  /// What the mixture holds beyond the reference is the interference.
  TrackScores score_lone_file(const Workers& workers, const std::string& track,
                              const TrackFiles& truth) const {
    const fs::path& path = truth.stems.front().path;
    const std::optional<fs::path> guess = estimates_.find_lone_file(track);
    if (!guess)
      throw InputError(fmt::format(
          "{} holds no estimate for {}: a file of its name, or one stem beside background or rest",
          job_.estimates.string(), path.string()));
    const std::vector<NamedAudio> read = read_stems(
        {{kTarget, path}, {"mixture", mixture_of(track, truth, {})}, {"estimate", *guess}});
    const AudioSource& mixture = read[1].audio;
    const std::vector<NamedAudio> references = {read[0],
                                                {"rest", sum_of(mixture, read[0].audio, -1)}};
    const std::vector<NamedAudio> estimates = {{kTarget, read[2].audio}};
    EvaluationOptions options = job_.options;
    options.order = "names";
    std::vector<Score> scores = evaluate(workers, references, estimates, options, &mixture);
    for (Score& score : scores) {
      score.track = track;
      score.estimate = guess->stem();
    }
    return {std::move(scores), ""};
  }

  /// Empty if nothing names it.
  fs::path mixture_of(const std::string& track, const TrackFiles& truth,
                      const TrackFiles& guess) const {
    if (!job_.mixtures.empty()) {
      for (const std::string& name : {track, track_label(job_.references, track)}) {
        if (mixtures_.contains(name)) return mixtures_.at(name);
      }
      throw InputError(
          fmt::format("{} holds no mixture for {}", job_.mixtures.string(), listed(truth.stems)));
    }
    for (const std::string& name : {guess.made_from, std::string("mixture"), std::string("mix")}) {
      if (truth.mixtures.contains(name)) return truth.mixtures.at(name);
    }
    return {};
  }

  /// LibriMix keeps the stems of three different mixtures side by side.
  static void keep_those_mixed(std::vector<StemPath>& references, const TrackFiles& guess,
                               const fs::path& mixture) {
    if (!contains(names_of(references), "s1")) return;
    if (mixture.parent_path().filename() == "mix_single")
      std::erase_if(references,
                    [](const StemPath& stem) { return stem.name != "s1" && stem.name != "noise"; });
    if (references.size() > guess.stems.size())
      std::erase_if(references, [](const StemPath& stem) { return stem.name == "noise"; });
  }

  const EvaluationJob& job_;
  EstimateFinder estimates_;
  std::map<std::string, fs::path> mixtures_;
  MixtureVote vote_;
};

}  // namespace

void evaluate_files(const EvaluationJob& job,
                    const std::function<void(const TrackScores&)>& report) {
  check_options(job.options);
  std::map<std::string, TrackFiles> references = find_references(job.references);
  TreeScorer scorer(job);
  references = scorer.with_lone_files_apart(std::move(references));
  scorer.guess_mixtures(references);
  const Interruption interruption{.check = cancellation_by(job.options.keep_going),
                                  .interval_ms = 0};
  const Workers workers(job.options.threads, &interruption);
  // Decoding a file takes one thread, so as many tracks as fit run side by side.
  const auto budget = static_cast<double>(usable_memory()) / 2;
  for (auto next = references.begin(); next != references.end();) {
    std::vector<decltype(next)> group;
    for (double bytes = 0;
         next != references.end() && std::ssize(group) < Index{8} * workers.threads(); ++next) {
      bytes += bytes_to_score(next->second, decoded_bytes_hint(next->second.stems.front().path));
      if (bytes > budget && !group.empty()) break;
      group.push_back(next);
    }
    std::vector<TrackScores> results(group.size());
    const auto try_scoring = [&](Index i) {
      try {
        results[i] = scorer.score(workers, group[i]->first, group[i]->second);
      } catch (const InputError& error) {
        results[i].error = error.what();
        if (group[i]->first.empty() && job.mixtures.empty())
          results[i].error += "; if each file is a track of its own, name their --mixtures";
      } catch (const std::bad_alloc&) {
        return false;
      }
      return true;
    };
    std::vector<char> has_fitted(group.size());
    workers.for_each(std::ssize(group), [&](Index i) { has_fitted[i] = try_scoring(i) ? 1 : 0; });
    for (Index i = 0; i < std::ssize(group); ++i) {
      // Alone it may fit.
      if (has_fitted[i] == 0 && (group.size() == 1 || !try_scoring(i)))
        results[i].error = shortage_of(group[i]->second, job.options);
      report(results[i]);
    }
  }
}

}  // namespace unweave
