#include "host/core/batch_limit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/system/memory.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

Index useful_bytes(const Engine::State& state) {
  constexpr Index kForEachCore = 100 * kMiB;
  constexpr Index kForGpu = 8192 * kMiB;
  if (state.device_bytes > 0) return std::min(kForGpu, state.device_bytes / 2);
  return kForEachCore * state.workers.threads();
}

/// Why the work ran out of memory, or nothing.
std::string shortage_in(const std::function<void(IndexRange)>& work, IndexRange part) {
  try {
    work(part);
    return "";
  } catch (const OutOfMemory& error) {
    return error.what();
  } catch (const std::bad_alloc&) {
    return "out of memory";
  }
}

}  // namespace

BatchLimit::BatchLimit(const Engine::State& state, Index budget)
    : cores_(state.device_bytes > 0 ? 0 : state.workers.threads()),
      most_bytes_(std::min(useful_bytes(state), budget)),
      bytes_(most_bytes_) {}

bool BatchLimit::is_enough(Index clips, Index bytes) const {
  constexpr Index kForEachCore = 16 * kMiB;
  return cores_ > 0 && clips % cores_ == 0 && bytes >= kForEachCore * cores_;
}

void BatchLimit::run(const std::vector<Index>& footprints,
                     const std::function<void(IndexRange)>& work,
                     const std::function<void()>& use) {
  constexpr Index kBatchesToRegrow = 32;
  bool failed_alone = false;
  for (Index first = 0; first < std::ssize(footprints);) {
    Index total = footprints[first];
    Index end = first + 1;
    while (end < std::ssize(footprints) && total + footprints[end] <= bytes_)
      total += footprints[end++];
    const std::string shortage = shortage_in(work, {first, end - first});
    if (shortage.empty()) {
      bytes_ = std::min(most_bytes_, bytes_ + bytes_ / kBatchesToRegrow + 1);
      failed_alone = false;
      first = end;
      use();
    } else if (end - first > 1) {
      bytes_ = total / 2;
    } else if (std::exchange(failed_alone, true)) {
      throw OutOfMemory(
          fmt::format("it needs about {} MiB on its own ({})", ceil_div(total, kMiB), shortage));
    }
  }
}

}  // namespace unweave
