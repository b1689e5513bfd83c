// Finds what guides each input of a job: its turns, its score, or another separator's stems.
#pragma once

#include <mutex>
#include <set>

#include "host/corpus/inputs/score_files.hpp"
#include "host/io/lists/rttm.hpp"
#include "host/methods/common/guidance.hpp"
#include "host/scoring/metrics/layouts.hpp"
#include "unweave/corpus.hpp"

namespace unweave {

struct Input;

/// The job with the method that its guides imply. Throws UsageError, as check_job does.
CorpusJob with_implied_method(CorpusJob job);

class Guides {
 public:
  /// Throws UsageError if they cannot be read.
  Guides(const CorpusJob& job, const CancellationPoint& cancellation_point);

  Guide kind() const { return kind_; }
  /// Gives a usable input its turns, its score or its estimates, or else a refusal.
  void attach(Input& input) const;
  /// Goes through all inputs, before any is worked on, and returns what to tell of turns that none
  /// of them takes. Throws UsageError if two recordings would take the same.
  std::vector<std::string> check(const std::function<std::optional<Input>()>& next);

 private:
  void attach_rttm(Input& input) const;
  /// Of its segment in its recording, in seconds.
  Turn span_of(const Input& input) const;
  void attach_estimates(Input& input) const;

  const CorpusJob& job_;
  Guide kind_;
  RttmFiles diarisation_;
  std::optional<ScoreFiles> scores_;
  std::optional<EstimateFinder> finder_;
  std::set<std::filesystem::path> lone_guides_;  ///< each is of the input whose name it has
  mutable std::mutex mutex_;
  mutable std::map<std::string, int> rates_;  ///< of the files whose segments count in samples
};

}  // namespace unweave
