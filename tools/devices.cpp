#include "unweave/devices.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "tools/command.hpp"

namespace unweave::cli {
namespace {

class ListDevices final : public Command {
 public:
  ListDevices() : Command("devices", "List the GPUs and vector instructions found") {
    footer = "Example:\n  unweave devices";
  }

  ExitStatus run() override {
    const Devices devices = find_devices();
    fmt::print("cpu: {} {}; instruction sets: {}\n", devices.cores,
               devices.cores == 1 ? "core" : "cores", fmt::join(devices.instruction_sets, ", "));
    if (devices.gpus.empty()) fmt::print("cuda: not available, because {}\n", devices.cuda_problem);
    for (const Gpu& gpu : devices.gpus) {
      fmt::print("cuda {}: {}; sm_{}{}, {} multiprocessors, {:.1f} GiB\n", gpu.index, gpu.name,
                 gpu.compute_major, gpu.compute_minor, gpu.multiprocessors,
                 static_cast<double>(gpu.memory_bytes) / (1 << 30));
    }
    return kSuccess;
  }
};

}  // namespace

std::unique_ptr<Command> devices_command() {
  return std::make_unique<ListDevices>();
}

}  // namespace unweave::cli
