#pragma once

#include <memory>
#include <string>

#include "kernels/backend.hpp"
#include "kernels/workers.hpp"
#include "unweave/engine.hpp"

namespace unweave {

struct Engine::State {
  explicit State(const EngineOptions& options);

  std::string name;
  std::string fallback_reason;
  Index device_bytes = 0;  ///< of a GPU
  std::unique_ptr<Backend> backend;
  Workers workers;  ///< for what is done on the host

 private:
  std::unique_ptr<Backend> start_backend(const EngineOptions& options);
};

}  // namespace unweave
