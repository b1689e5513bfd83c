#pragma once

#include <algorithm>
#include <deque>
#include <utility>

#include "host/core/batch_limit.hpp"
#include "host/driver/results.hpp"
#include "host/system/memory.hpp"

namespace unweave {

/// Clips and blocks are kept within this footprint, so that one fits a budget of 256 MiB, unless
/// their method cannot work in so little.
constexpr Index kMostBlockBytes = 150 * kMiB;

/// Whether such audio is planned on its own and separated in blocks, and not in a batch of clips.
bool is_long(AudioShape shape, const Configuration& configuration);

/// Takes audio through a method and back: for the command, the library and Python, in the host's
/// memory and in a caller's tensors alike. Audio on the host was checked.
class Driver {
 public:
  /// Told the footprint of a block before any is separated, and the most that it may yet grow to.
  /// It may refuse by throwing.
  using Admission = std::function<void(Index, Index)>;
  using Receiver = std::function<void(Index, Result)>;

  /// For pictures it also follows the costs, and finds the histogram of every stereo clip.
  Driver(Engine::State& state, const Configuration& configuration, Index budget,
         bool for_pictures = false)
      : state_(state),
        configuration_(configuration),
        for_pictures_(for_pictures),
        limit_(state, budget) {}

  Index batch_bytes() const { return limit_.bytes(); }
  Index footprint(AudioShape shape) const {
    return configuration_.planner.footprint(shape).bytes(shape.frames);
  }

  // Short clips.

  /// Prepares the back end for the largest batch that so many clips of this shape would make.
  void expect_clips(AudioShape shape, Index count);

  /// Removes the oldest item from a queue, with those that go best with it. shape_of(item) has no
  /// frames for one that must go alone.
  template <class Item, class ShapeOf>
  std::vector<Item> take_batch(std::deque<Item>& queue, Index most_items,
                               const ShapeOf& shape_of) const {
    constexpr Index kMostLookedAt = 4096;
    const auto end = queue.begin() + std::min(std::ssize(queue), kMostLookedAt);
    std::vector<AudioShape> waiting(end - queue.begin());
    std::transform(queue.begin(), end, waiting.begin(), shape_of);
    std::vector<Item> batch;
    for (const Index i : choose_batch(waiting, most_items))
      batch.push_back(std::exchange(queue[i], nullptr));
    queue.erase(std::remove(queue.begin(), end, nullptr), end);
    return batch;
  }

  /// Plans and separates such a batch, which is halved if it runs out of memory or holds a bad
  /// clip. For one that fails alone, `failed` is called while its exception is being handled.
  void separate_clips(std::span<const AudioSource> clips, const Receiver& done,
                      const std::function<void(Index)>& failed);

  // A long recording.

  /// Who speaks when, for a configuration that `finds_turns`.
  Diarization find_turns(const AudioSource& audio);
  /// Makes the method's first pass, after finding the turns if it is to. The plan has its blocks
  /// and its footprint.
  Plan plan(
      const Recording& recording, const Admission& admit = [](Index, Index) {});
  /// `take` gets each of those blocks in order, for a Joiner.
  void separate_blocks(const Recording& recording, const Plan& plan, std::span<const Index> numbers,
                       const Receiver& take);

 private:
  class Sampler;

  std::vector<Index> choose_batch(std::span<const AudioShape> waiting, Index most_clips) const;
  Mixtures load(std::vector<SourceBlock> blocks) const;
  /// For each recording, the only channel that its stems keep. None if they keep all.
  std::vector<Index> kept_channels(const FirstPass& pass) const;
  Plan plan_of_method(const Recording& recording, const Admission& admit);
  /// By the plan's stems of a few excerpts.
  bool doubts_split(const Plan& plan, Sampler& sample);
  /// The clips' own plan, and their stems.
  std::vector<Result> plan_and_separate(std::span<const AudioSource> clips) const;

  Engine::State& state_;
  const Configuration& configuration_;
  bool for_pictures_;
  BatchLimit limit_;
};

/// The footprint of the largest block.
Index block_bytes(const Plan& plan);

}  // namespace unweave
