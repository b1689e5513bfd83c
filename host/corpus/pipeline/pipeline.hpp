#pragma once

#include "host/corpus/pipeline/task.hpp"

namespace unweave {

/// Runs loaders, workers and writers side by side until the shard is done or the run stops. On the
/// calling thread, `take` gets each outcome, and `tick` is called at least ten times a second.
/// What either throws stops the run, and is kept in `stages` like any other failure.
void run_pipeline(Stages& stages, std::span<Engine> engines,
                  const std::function<void(const Outcome&)>& take,
                  const std::function<void()>& tick);

}  // namespace unweave
