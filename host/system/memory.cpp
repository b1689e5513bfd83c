#include "host/system/memory.hpp"

#include <fmt/format.h>
#include <malloc.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <mutex>
#include <string>

namespace unweave {

std::int64_t usable_memory(const std::filesystem::path& root) {
  std::int64_t least = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit limit{}; getrlimit(resource, &limit) == 0)
      least = static_cast<std::int64_t>(std::min<rlim_t>(least, limit.rlim_cur));
  }
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string id, controllers, group; std::getline(groups, id, ':') &&
                                           std::getline(groups, controllers, ':') &&
                                           std::getline(groups, group);) {
    const bool version_2 = controllers.empty();
    if (!version_2 && controllers.find("memory") == std::string::npos) continue;
    // Slurm sets the limit on the job, some levels above the task.
    for (auto below = std::filesystem::path(group).relative_path();; below = below.parent_path()) {
      std::ifstream file(root / "sys/fs/cgroup" / controllers / below /
                         (version_2 ? "memory.max" : "memory.limit_in_bytes"));
      if (std::int64_t limit = 0; file >> limit) least = std::min(least, limit);
      if (below.empty()) break;
    }
  }
  return least;
}

std::string out_of_memory(double bytes) {
  return fmt::format("out of memory: it needs about {:.0f} MiB beside the program's own",
                     std::ceil(bytes / (1 << 20)));
}

void trim_memory_above(std::int64_t bytes) {
  std::int64_t mapped_pages = 0;
  std::int64_t resident_pages = 0;
  std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages;
  if (resident_pages * sysconf(_SC_PAGESIZE) <= bytes) return;
  // Where another allocator takes glibc's place, the first call sets up glibc's heap, unlocked.
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  malloc_trim(0);
}

}  // namespace unweave
