#pragma once

#include <stop_token>

#include "host/corpus/inputs/streams.hpp"
#include "host/corpus/pipeline/task.hpp"

namespace unweave {

/// The first stage: passes over what is finished, claims the rest, and decodes it.
class Loader {
 public:
  explicit Loader(Stages& stages);

  /// Until every input is dealt with, or it is asked to stop. Several threads may call it at once.
  void run(const std::stop_token& stop = {});

 private:
  class Watch;
  std::optional<Input> next();
  void put_off(Input input);
  /// False if there is nothing more to do for it now.
  bool load(Task& task, const Spooling& spooling);
  /// Gives the task the pieces that `next` has, up to an empty one.
  void store(Task& task, Audio empty, const std::function<Audio()>& next);
  void align(Task& task, const SideBySide& sources);
  void decode(Task& task, const Spooling& spooling);

  Stages& stages_;
  StreamOpener opener_;
  std::mutex mutex_;
  std::atomic<int> substitutes_ = 0;
  std::deque<std::pair<std::chrono::steady_clock::time_point, Input>>
      put_off_;                             ///< with when to try again
  std::vector<Input> of_stuck_recordings_;  ///< tried again when there is nothing else to do
};

}  // namespace unweave
