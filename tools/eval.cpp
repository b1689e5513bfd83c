#include <fmt/format.h>

#include <algorithm>

#include "tools/command.hpp"
#include "tools/rows.hpp"
#include "unweave/evaluate.hpp"

namespace unweave::cli {
namespace {

class Eval final : public Command {
 public:
  Eval() : Command("eval", "Score estimates against their references") {
    EvaluationOptions& how = job_.options;
    add_text("--references", "DIR", "The true stems of one track, or a tree of tracks",
             job_.references);
    options.back().required = true;
    add_text("--estimates", "DIR", "The separated stems", job_.estimates);
    options.back().required = true;
    add_text("--mixtures", "DIR", "What was separated, where that is not the sum of the references",
             job_.mixtures);
    add_text("--variant", "sources|images", "Of BSS Eval (default: sources for mono, else images)",
             how.variant);
    add_text("--order", "best|names", "Pair the stems for the best SIR (default), or by name",
             how.order);
    add_whole("--taps", "N", "Of the filter that BSS Eval allows (default: 512)", how.taps, 1,
              4096);
    add_number("--frame", "SECONDS", "Score frames of this length, instead of whole tracks",
               how.frame_seconds);
    add_number("--hop", "SECONDS", "Step between frames (default: their length)", how.hop_seconds);
    add_flag("--museval", "Score as museval does: frames of 1 s, with the whole track's filters",
             how.museval);
    add_threads(how.threads);
    add_flag("--json", "Print one object for each source", rows_.json);
    add_flag("--csv", "Print CSV", rows_.csv);
    add_flag("--summary", "Print only the means and the medians", summary_only_);
    footer =
        "Examples:\n"
        "  unweave eval --references mixed/references --estimates separated\n"
        "  unweave eval --references clean --estimates enhanced --mixtures noisy\n"
        "  unweave eval --references musdb/test --estimates out/test --order names --museval "
        "--summary";
  }

  ExitStatus run() override {
    rows_.check();
    std::vector<Score> scores;
    int failed = 0;
    evaluate_files(job_, [&](const TrackScores& track) {
      if (!track.warning.empty()) say_once(track.warning);
      if (!track.error.empty()) {
        ++failed;
        say(track.error);
      }
      for (const Score& score : track.scores) {
        if (!summary_only_) rows_.add(fields_of(score, score.start));
        scores.push_back(score);
      }
    });
    if (summary_only_ || rows_.is_table()) {
      rows_.add_gap();
      for (const Score& score : summarize(scores)) rows_.add(fields_of(score, Score::kUndefined));
    }
    rows_.finish();
    for (std::size_t n = 0; n < notes_.size(); ++n) fmt::print("[{}] {}\n", n + 1, notes_[n]);
    if (failed > 1) say(fmt::format("{} tracks could not be scored", failed));
    return failed > 0 ? kSomeFailed : kSuccess;
  }

 private:
  /// A table has no room for a note, and refers to a list below it.
  std::string footnote(const Score& score) {
    if (score.note.empty() || score.estimate.empty() || !rows_.is_table()) return score.note;
    const auto number = std::find(notes_.begin(), notes_.end(), score.note) - notes_.begin();
    if (number == std::ssize(notes_)) notes_.push_back(score.note);
    return fmt::format("[{}]", number + 1);
  }

  Fields fields_of(const Score& score, double start) {
    Fields fields = {{"track", score.track},
                     {"reference", score.reference},
                     {"estimate", score.estimate},
                     {"variant", score.variant}};
    if (job_.options.has_frames()) fields.emplace_back("start", start);
    for (const Measure& measure : measures()) {
      // A null would call for a note.
      if (rows_.json && !measure.applies_to(score)) continue;
      fields.emplace_back(measure.name, score.*measure.value);
    }
    if (!rows_.json || !score.note.empty()) fields.emplace_back("note", footnote(score));
    return fields;
  }

  EvaluationJob job_;
  Rows rows_;
  std::vector<std::string> notes_;
  bool summary_only_ = false;
};

}  // namespace

std::unique_ptr<Command> eval_command() {
  return std::make_unique<Eval>();
}

}  // namespace unweave::cli
