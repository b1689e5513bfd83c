#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace unweave {

struct Gpu {
  int index = 0;  ///< among the visible GPUs
  std::string name;
  int compute_major = 0;
  int compute_minor = 0;
  int multiprocessors = 0;
  std::int64_t memory_bytes = 0;
};

/// What one kernel took of a GPU, over all its launches.
struct KernelTime {
  std::string kernel;  ///< the place that launches it, or a library's name
  std::int64_t calls = 0;
  double seconds = 0;
};

struct Devices {
  int cores = 0;                              ///< that this process may use
  std::vector<std::string> instruction_sets;  ///< fastest first
  std::vector<Gpu> gpus;
  std::string cuda_problem;  ///< why `gpus` is empty
  // Each of these is empty if it is not known.
  std::string processor = {};
  std::string driver = {};   ///< NVIDIA's, with the CUDA that it supports
  std::string toolkit = {};  ///< the version of CUDA that built the module
};

/// What this machine can compute on.
Devices find_devices();

}  // namespace unweave
