#pragma once

#include <string>

#include "unweave/corpus.hpp"

namespace unweave::cli {

/// A run's progress on standard error: a bar on a terminal, and occasional lines in a log.
class ProgressDisplay {
 public:
  ProgressDisplay();
  ProgressDisplay(const ProgressDisplay&) = delete;
  ProgressDisplay& operator=(const ProgressDisplay&) = delete;
  ~ProgressDisplay() { clear(); }

  void update(const CorpusProgress& progress);
  /// A line that stays, above the bar.
  void say(const std::string& message);

 private:
  void clear();

  bool on_terminal_;
  bool bar_is_shown_ = false;
  double next_line_seconds_;
  // Passing over finished tracks is quick, and must not count towards the speed.
  double work_started_seconds_ = 0;
  std::int64_t skipped_ = 0;
};

}  // namespace unweave::cli
