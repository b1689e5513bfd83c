#include "host/corpus/pipeline/budget.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/core/batch_limit.hpp"
#include "host/driver/driver.hpp"
#include "host/system/memory.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr Index kLeastBudget = 32 * kMiB;
constexpr Index kForProgram = 32 * kMiB;
constexpr Index kForEachTrack = 32;
/// What a loader reads before it knows how much to reserve.
constexpr Index kForEachLoader = 12 * kMiB;

}  // namespace

Budget::Budget(const CorpusJob& job, std::span<Engine> engines, Index track_count)
    : total(job.max_memory != 0 ? job.max_memory : usable_memory() / 2),
      tracks(track_count),
      engines_(std::ssize(engines) * engines.front().state().lanes()) {
  if (job.max_memory != 0 && total < kLeastBudget)
    throw UsageError(fmt::format("--max-memory must be at least {}M", kLeastBudget / kMiB));
  // On the CPU, separating takes most of the cores. Beside a GPU, decoding and writing do.
  const Index threads = engines.front().state().workers.threads();
  const bool on_gpu = engines.front().state().device_bytes > 0;
  helpers_ = on_gpu ? threads : ceil_div(threads, 4);
  divide();
  // Writers mostly wait for the disk.
  writers = std::clamp<Index>(total / (128 * kMiB), 1, std::max<Index>(helpers_, 4));
  waiting_tracks = on_gpu ? kMostWaitingTracks : std::min(128 * threads, kMostWaitingTracks);
  // A batch's audio and stems are about a fifth of its footprint, and three batches are under way.
  waiting_bytes = std::min(
      total / 8, workers * BatchLimit(engines.front().state(), batch_bytes).bytes() * 3 / 5);
  // A GPU needs company for a song too. Each loader holds one before it has reserved its bytes.
  constexpr Index kSmallOnCpu = 1 << 20;
  most_small_samples =
      on_gpu ? std::max(kSmallOnCpu, waiting_bytes / (8 * Index{sizeof(float)} * loaders))
             : kSmallOnCpu;
}

void Budget::divide() {
  loaders = std::clamp<Index>(total / (16 * kForEachLoader), 1, helpers_);
  const Index rest = std::max<Index>(
      total - total / 8 - kForProgram - kForEachTrack * tracks - kForEachLoader * loaders, kMiB);
  workers = std::clamp<Index>(rest / kMostBlockBytes, 1, engines_);
  batch_bytes = rest / workers;
}

Index Budget::total_for(Index wanted_batch_bytes) const {
  constexpr Index kStep = 16 * kMiB;
  Budget trial = *this;
  for (trial.total = round_up(wanted_batch_bytes, kStep);; trial.total += kStep) {
    trial.divide();
    if (trial.batch_bytes >= wanted_batch_bytes) return trial.total;
  }
}

std::shared_ptr<const void> BytePool::reserve(Index bytes) {
  bytes = std::min(bytes, total_);
  {
    const std::lock_guard turn(turn_);
    std::unique_lock lock(mutex_);
    freed_.wait(lock, [&] { return free_ >= bytes; });
    free_ -= bytes;
  }
  return {this, [this, bytes](const void*) {
            const std::lock_guard lock(mutex_);
            free_ += bytes;
            freed_.notify_all();
          }};
}

}  // namespace unweave
