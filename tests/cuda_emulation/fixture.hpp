#pragma once

#include <gtest/gtest.h>

#include "host/core/backends.hpp"
#include "tests/cuda_emulation/emulation.hpp"

namespace unweave {

using emulation::controls;
using emulation::counters;

template <int kMultiprocessors>
class EmulatedGpu : public testing::Test {
 protected:
  ~EmulatedGpu() override { controls() = {}; }

  static Engine start() {
    controls().multiprocessors = kMultiprocessors;
    return Engine({.backend = "cuda"});
  }

  Engine engine = start();
  Backend& backend = *engine.state().backend;
};

using Emulated = EmulatedGpu<4>;
/// As many multiprocessors as an H100 has.
using LargeGpu = EmulatedGpu<132>;

}  // namespace unweave
