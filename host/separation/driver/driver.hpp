#pragma once

#include <algorithm>
#include <deque>
#include <utility>

#include "host/core/batch_limit.hpp"
#include "host/separation/driver/block_plan.hpp"

namespace unweave {

/// Of one rate and one number of channels.
using Clips = std::span<const Audio* const>;

struct Result {
  Separation separation;
  std::vector<double> histogram = {};  ///< as in Directions, if it is known
  double energy = 0;                   ///< of the mixture: the sum of its squares
};

struct LongRecording {
  AudioShape shape;
  std::function<Audio(IndexRange)> read;
  /// Told the footprint of a block before any is separated, and the most that it may yet grow to.
  /// It may refuse by throwing.
  std::function<void(Index, Index)> admit = [](Index, Index) {};
  Guidance guidance = {};
};

/// How a long recording is separated. It serves any engine, for as long as the recording lasts.
struct Plan {
  Layout layout;
  Separator separator;
  Index stretch_bytes = 0;  ///< the footprint of one
};

/// Each clip is divided by its level.
Mixtures upload_clips(Engine::State& state, Clips clips);

/// Takes audio through a method and back, for the command, the library and Python alike. The audio
/// and the settings were checked.
class Driver {
 public:
  /// For pictures it also follows the costs, and finds the histogram of every stereo clip.
  Driver(Engine::State& state, Settings settings, Index budget, bool for_pictures = false);

  Index batch_bytes() const { return limit_.bytes(); }
  Index footprint(AudioShape shape) const {
    return method_.footprint(shape, settings_).bytes(shape.frames);
  }

  /// Prepares the back end for the largest batch that so many clips of this shape would make.
  void expect_clips(AudioShape shape, Index count);

  /// Removes the oldest item from a queue, with those that go best with it. clip_of(item) is null
  /// for one that must go alone.
  template <class Item, class ClipOf>
  std::vector<Item> take_batch(std::deque<Item>& queue, Index most_items,
                               const ClipOf& clip_of) const {
    constexpr Index kMostLookedAt = 4096;
    const auto end = queue.begin() + std::min(std::ssize(queue), kMostLookedAt);
    std::vector<const Audio*> waiting(end - queue.begin());
    std::transform(queue.begin(), end, waiting.begin(), clip_of);
    std::vector<Item> batch;
    for (const Index i : choose_batch(waiting, most_items))
      batch.push_back(std::exchange(queue[i], nullptr));
    queue.erase(std::remove(queue.begin(), end, nullptr), end);
    return batch;
  }

  /// Separates each clip in one piece. A batch is halved if it runs out of memory or holds a bad
  /// clip. For one that fails alone, `failed` is called while its exception is being handled.
  void separate(Clips batch, const std::function<void(Index, Result)>& done,
                const std::function<void(Index)>& failed);

  /// Lets the method preview the recording.
  Plan plan(const LongRecording& recording);
  /// `take` gets the kept part of each of those stretches, in their order. They have signs, and no
  /// verdict.
  void separate_stretches(const LongRecording& recording, const Plan& plan,
                          std::span<const Index> stretches,
                          const std::function<void(Index, Result)>& take);

 private:
  std::vector<Index> choose_batch(Clips waiting, Index most_clips) const;
  /// One upload, the method, and one download. With `places`, the results are of the kept parts.
  std::vector<Result> run(Clips clips, const Separator& separator, const Settings& settings,
                          std::vector<Stretch> places = {});
  /// `compute` may be called again for the same blocks after it ran out of memory. `use` follows
  /// each call that succeeded.
  void in_batches(
      const LongRecording& recording, const std::vector<IndexRange>& blocks, Index block_bytes,
      const std::function<void(IndexRange, Clips)>& compute,
      const std::function<void()>& use = [] {});

  Engine::State& state_;
  Settings settings_;
  const Method& method_;
  Separator for_clips_;
  BatchLimit limit_;
};

}  // namespace unweave
