#include "host/corpus/pipeline/shared_track.hpp"

#include "host/system/unavailable.hpp"

namespace unweave {

SharedTrack::SharedTrack(const Recording& recording, const Plan& plan, const SavedBlocks& saved,
                         Index workers, const CancellationPoint& cancellation_point)
    : recording_(recording), plan_(plan), saved_(saved), workers_(workers) {
  for (Index k = 0; k < std::ssize(plan.layout.blocks); ++k) {
    cancellation_point();
    is_saved_.push_back(saved.load(k).has_value());
    if (!is_saved_.back()) left_.push_back(k);
  }
}

bool SharedTrack::work(Driver& driver) {
  std::unique_lock lock(mutex_);
  if (left_.empty()) return false;
  const Index count = std::clamp<Index>(driver.batch_bytes() / block_bytes(plan_), 1,
                                        ceil_div(std::ssize(left_), workers_));
  const std::vector<Index> own(left_.begin(), left_.begin() + count);
  left_.erase(left_.begin(), left_.begin() + count);
  ++under_way_;
  lock.unlock();
  try {
    driver.separate_blocks(recording_, plan_, own, [&](Index block, const Result& result) {
      saved_.save(block, result);
      const std::lock_guard marking(mutex_);
      is_saved_[block] = true;
      changed_.notify_all();
    });
  } catch (...) {
    fail();
  }
  lock.lock();
  --under_way_;
  changed_.notify_all();
  return true;
}

Result SharedTrack::take(Index block) {
  {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return failure_ || is_saved_[block]; });
    if (failure_) std::rethrow_exception(failure_);
  }
  std::optional<Result> result = saved_.load(block);
  if (!result) throw Unavailable("its finished blocks cannot be read back");
  return std::move(*result);
}

void SharedTrack::fail() {
  const std::lock_guard lock(mutex_);
  if (!failure_) failure_ = std::current_exception();
  left_.clear();
  changed_.notify_all();
}

void SharedTrack::close() {
  std::unique_lock lock(mutex_);
  left_.clear();
  changed_.wait(lock, [&] { return under_way_ == 0; });
}

std::shared_ptr<const void> BlockQueue::offer(std::shared_ptr<SharedTrack> track) {
  {
    const std::lock_guard lock(mutex_);
    tracks_.push_back(track);
  }
  return {this, [this, track = std::move(track)](const void*) {
            track->close();
            const std::lock_guard lock(mutex_);
            tracks_.remove(track);
          }};
}

bool BlockQueue::help(Driver& driver) {
  std::unique_lock lock(mutex_);
  const std::list<std::shared_ptr<SharedTrack>> tracks = tracks_;
  lock.unlock();
  return std::ranges::any_of(tracks, [&](const auto& track) { return track->work(driver); });
}

}  // namespace unweave
