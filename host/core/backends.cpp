// The only file that knows which back ends exist.
#include "host/core/backends.hpp"

#include <dlfcn.h>

#include <fstream>
#include <string_view>

#include "host/core/calls.hpp"
#include "host/core/reduced_precision.hpp"
#include "host/system/names.hpp"
#include "kernels/cpu/backend.hpp"
#include "kernels/cuda/module.hpp"
#include "kernels/reference/backend.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr const char* kFile = "libunweave_cuda.so";

/// Loading NVIDIA's libraries only to learn this would take 200 MB of a CPU job's memory.
void check_for_driver() {
  if (dlopen(kFile, RTLD_LAZY | RTLD_NOLOAD) == nullptr &&
      dlopen("libcuda.so.1", RTLD_LAZY | RTLD_LOCAL) == nullptr)
    throw BackendError("no NVIDIA driver is installed");
}

/// Loaded on demand and never unloaded: NVIDIA's libraries take long to load, and may be missing.
const cuda::Module& cuda_module() {
  void* library = dlopen(kFile, RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) {
    const std::string reason = dlerror();  // NOLINT(concurrency-mt-unsafe): glibc's is per thread
    check_for_driver();  // the first thing to mend, and the reason that `auto` gives
    if (reason.starts_with(std::string(kFile) + ": cannot open")) {
      throw BackendError(std::string(kFile) + " was not found; building it needs the CUDA toolkit");
    }
    throw BackendError("the CUDA module cannot be loaded: " + reason);
  }
  const auto entry =
      reinterpret_cast<decltype(&unweave_cuda_module)>(dlsym(library, "unweave_cuda_module"));
  if (entry == nullptr || std::string_view(entry()->version) != UNWEAVE_VERSION) {
    throw BackendError(std::string(kFile) + " belongs to another version of unweave");
  }
  return *entry();
}

int count_gpus() {
  try {
    check_for_driver();
    return static_cast<int>(cuda_module().gpus().size());
  } catch (const BackendError&) {
    return 0;
  }
}

/// As Linux names it, or empty.
std::string processor_name() {
  std::ifstream lines("/proc/cpuinfo");
  for (std::string line; std::getline(lines, line);) {
    const std::size_t colon = line.find(": ");
    if (line.starts_with("model name") && colon != std::string::npos) return line.substr(colon + 2);
  }
  return "";
}

std::unique_ptr<Backend> create_cpu_backend(const EngineOptions& options) {
  const std::vector<cpu::SimdKernels> supported = cpu::supported_simd_kernels();
  const cpu::SimdKernels kernels =
      options.instruction_set.empty()
          ? supported.front()
          : find_named(supported, options.instruction_set, "--instruction-set");
  return std::make_unique<cpu::CpuBackend>(
      options.threads,
      options.precision == "reduced" ? cpu::with_reduced_precision(kernels) : kernels);
}

}  // namespace

Engine::State::State(const EngineOptions& given)
    : options(given),
      name(given.backend),
      backend(start_backend()),
      workers(given.threads, &backend->cancellation_point) {
  if (name == "cuda" && options.precision == "reduced") reduce_precision_if_sound(*backend);
}

Engine::State::State(const State& first, std::unique_ptr<Backend> own)
    : options(first.options),
      turns(first.turns),
      name(first.name),
      device_bytes(first.device_bytes),
      backend(std::move(own)),
      workers(options.threads, &backend->cancellation_point) {
  backend->reduce_precision(first.backend->has_reduced_precision());
}

Index Engine::State::lanes() const {
  constexpr Index kLeastForThree = Index{4} << 30;
  return device_bytes >= kLeastForThree ? 3 : 1;
}

Engine Engine::State::new_lane() const {
  Engine lane({.backend = "reference", .threads = 1});
  lane.state_ = std::make_unique<State>(*this, cuda_module().create(options.device));
  return lane;
}

std::unique_ptr<Backend> Engine::State::start_backend() {
  if (options.threads < 0) throw UsageError("--threads cannot be negative");
  index_of_choice({"auto", "cuda", "cpu", "reference"}, name, "--backend");
  index_of_choice({"single", "reduced"}, options.precision, "--precision");
  if (name == "auto" || name == "cuda") {
    try {
      if (name == "auto") check_for_driver();
      std::unique_ptr<Backend> gpu = cuda_module().create(options.device);
      // One kernel shows now, and not in the middle of a job, whether this build fits the GPU.
      gpu->normalize_mean(gpu->zeros({{1, 1}}));
      gpu->wait();
      device_bytes = cuda_module().gpus()[options.device].memory_bytes;
      name = "cuda";
      return gpu;
    } catch (const BackendError& error) {
      if (name == "cuda") throw BackendError(std::string("--backend cuda: ") + error.what());
      fallback_reason = error.what();
      name = "cpu";
    }
  }
  if (name == "cpu") return create_cpu_backend(options);
  return std::make_unique<reference::ReferenceBackend>();
}

Engine::Engine(const EngineOptions& options) : state_(std::make_unique<State>(options)) {}
Engine::Engine(Engine&& other) noexcept = default;
Engine& Engine::operator=(Engine&& other) noexcept = default;
Engine::~Engine() = default;

const std::string& Engine::backend() const {
  return state_->name;
}

std::string Engine::device() const {
  return state_->backend->device();
}

const std::string& Engine::fallback_reason() const {
  return state_->fallback_reason;
}

void Engine::set_keep_going(std::function<bool()> keep_going) {
  state_->backend->cancellation_point = {cancellation_by(std::move(keep_going))};
}

std::vector<Engine> start_engines(const EngineOptions& options, const std::vector<int>& gpus,
                                  const std::function<void(const std::string&)>& notice) {
  std::vector<Engine> engines;
  const auto start = [&](const std::string& backend, int device) {
    engines.emplace_back(EngineOptions{backend, options.threads, device, options.instruction_set,
                                       options.precision});
  };
  if (gpus.empty() && (options.backend == "auto" || options.backend == "cuda")) {
    std::vector<std::string> left_out;
    for (int gpu = 0, count = count_gpus(); gpu < count; ++gpu) {
      try {
        start("cuda", gpu);
      } catch (const BackendError& error) {
        left_out.push_back("GPU " + std::to_string(gpu) + " is left out: " + error.what());
      }
    }
    if (!engines.empty()) {
      if (notice) std::for_each(left_out.begin(), left_out.end(), notice);
      return engines;
    }
  }
  // Where no GPU works, this falls back or throws, with the reason.
  start(options.backend, gpus.empty() ? 0 : gpus.front());
  for (std::size_t i = 1; i < gpus.size() && engines.front().backend() == "cuda"; ++i)
    start("cuda", gpus[i]);
  return engines;
}

Devices find_devices() {
  Devices devices;
  devices.cores = Workers(0).threads();
  devices.instruction_sets = names_of(cpu::supported_simd_kernels());
  devices.processor = processor_name();
  try {
    devices.toolkit = cuda_module().toolkit();
    devices.driver = cuda_module().driver();
    devices.gpus = cuda_module().gpus();
  } catch (const BackendError& error) {
    devices.cuda_problem = error.what();
  }
  return devices;
}

}  // namespace unweave
