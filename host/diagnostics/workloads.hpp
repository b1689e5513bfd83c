// What `bench` times.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "kernels/batch.hpp"
#include "unweave/engine.hpp"

namespace unweave {

/// Its amounts are those of one input.
struct Workload {
  std::string name;
  std::string description;
  /// Makes so many inputs, and returns the work to be timed on them.
  std::function<std::function<void()>(Engine&, Index batch)> prepare;
  double audio_seconds = 0;
  double flops = 0;
  double bytes = 0;    ///< that must cross a processor's main memory, unless its caches hold them
  bool fuses = false;  ///< a GPU takes it through the fused kernel
  bool on_host = false;
};

/// With so many iterations each, or with their own for 0.
std::vector<Workload> workloads(Index iterations);

}  // namespace unweave
