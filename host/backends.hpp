#pragma once

#include <memory>
#include <string>

#include "kernels/backend.hpp"
#include "kernels/workers.hpp"
#include "unweave/engine.hpp"

namespace unweave {

struct Engine::State {
  explicit State(const EngineOptions& options);

  std::unique_ptr<Backend> backend;
  std::string name;
  std::string fallback_reason;
  Index device_bytes = 0;  ///< of a GPU
  Workers workers;         ///< for what is done on the host
};

}  // namespace unweave
