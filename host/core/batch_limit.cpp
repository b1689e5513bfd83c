#include "host/core/batch_limit.hpp"

#include <fmt/format.h>

#include <algorithm>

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
std::string shortage_in(const std::function<void()>& work) {
  try {
    work();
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

bool BatchLimit::attempt(Index items, Index bytes, const std::function<void()>& work) {
  constexpr Index kBatchesToRegrow = 32;
  std::string shortage = shortage_in(work);
  if (!shortage.empty() && items == 1) shortage = shortage_in(work);
  if (!shortage.empty() && items == 1)
    throw OutOfMemory(
        fmt::format("it needs about {} MiB on its own ({})", ceil_div(bytes, kMiB), shortage));
  bytes_ =
      shortage.empty() ? std::min(most_bytes_, bytes_ + bytes_ / kBatchesToRegrow + 1) : bytes / 2;
  return shortage.empty();
}

void BatchLimit::run(const std::vector<Index>& footprints,
                     const std::function<void(IndexRange)>& work,
                     const std::function<void()>& use) {
  for (Index first = 0; first < std::ssize(footprints);) {
    Index total = footprints[first];
    Index end = first + 1;
    while (end < std::ssize(footprints) && total + footprints[end] <= bytes_)
      total += footprints[end++];
    if (!attempt(end - first, total, [&] { work({first, end - first}); })) continue;
    first = end;
    use();
  }
}

}  // namespace unweave
