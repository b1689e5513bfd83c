// A method goes from settings to a planner, and that from a first pass over recordings to a plan.
#pragma once

#include <array>

#include "host/methods/common/guidance.hpp"
#include "host/methods/common/mixtures.hpp"
#include "host/methods/common/resolver.hpp"

namespace unweave {

/// A method's memory at its peak, on any back end, and the blocks that it can work in. It follows
/// from the audio's shape and the settings alone, so no budget, batch or machine changes a stem.
struct Footprint {
  double floats_per_frame = 0;
  Index fixed_bytes = 0;
  Index window = 0;  ///< the frames that a clip is padded by
  Index least_block_frames = 0;
  double most_block_seconds = 36;
  double most_floats_per_frame = 0;  ///< if a first pass may show that it needs more
  Index most_block_frames = 0;       ///< if a first pass may lengthen its blocks

  Index bytes(Index frames) const {
    return static_cast<Index>(sizeof(float) * static_cast<double>(frames + window) *
                              floats_per_frame) +
           fixed_bytes;
  }
};

struct Layout {
  std::vector<Block> blocks = {};
  Index fade = 0;  ///< the output frames that each shares with the next
  /// If they are named here, stems have one channel, and a block leaves out those that are silent.
  Names stems = {};
};

/// How the recordings of a first pass are separated. It is a value: whatever the pass found lives
/// in `separate`, which several engines may call at once. The rest is for a long recording.
struct Plan {
  /// It gets the batch of short clips that the pass had, or any blocks of its long recording.
  Separator separate;
  std::optional<Footprint> footprint = {};  ///< if it is not the Planner's
  Layout layout = {};                       ///< without blocks, the footprint decides on them
  std::string reason = {};
  Names warnings = {};
  bool may_be_one_source = false;  ///< so the driver tries excerpts, if the Planner holds back
  MusicScore played = {};          ///< the guidance's score, once it is aligned
                                   // These are the driver's.
  bool is_held_back = false;
  std::vector<Turn> found_turns = {};
  std::optional<Index> channel = {};  ///< the only one that the stems keep
};

struct Recording {
  AudioSource audio;
  Guidance guidance = {};
};

/// Up to 16 blocks of a long recording, spread over it.
class BlockSample {
 public:
  /// Their mean squares.
  virtual const std::vector<double>& powers() = 0;
  /// The first frame of one of them.
  virtual Index start_of(std::size_t block) = 0;
  /// Hands them over in order. A batch that runs out of memory comes again, in parts.
  virtual void for_each_batch(const std::function<void(const Mixtures&)>& work) = 0;
  /// Any other frames of the recording, as one clip.
  virtual Mixtures load(IndexRange frames) = 0;
  /// For long work on the host.
  virtual void cancellation_point() = 0;

 protected:
  ~BlockSample() = default;
};

/// What a method may look at to make a plan: a batch of short clips, each a recording of one block,
/// or one long recording.
struct FirstPass {
  AudioShape shape;  ///< of the first recording; the others have its rate and channels
  std::optional<Mixtures> clips = {};
  const Recording* recording = nullptr;  ///< the long one, whose audio outlasts the plan
  BlockSample* sample = nullptr;

  bool is_long() const { return !clips; }
  Index size() const { return clips ? clips->size() : 1; }
  FirstPass select(const std::vector<Index>& recordings) const {
    return clips ? FirstPass{clips->shape(recordings.front()), clips->select(recordings)} : *this;
  }

  /// Of a long recording: so many pieces of so many frames, spread over it, or all that it has.
  std::vector<IndexRange> pieces(Index most, Index length) const {
    const Index count = std::min(most, ceil_div(shape.frames, length));
    std::vector<IndexRange> all(count);
    for (Index n = 0; n < count; ++n) {
      const Index first = n * shape.frames / count;
      all[n] = {first, std::min(length, (n + 1) * shape.frames / count - first)};
    }
    return all;
  }

  /// For each recording, a result for each of its sampled blocks. `work` gives those of a batch.
  template <class Work>
  auto map(const Work& work) const {
    std::vector<std::invoke_result_t<Work, const Mixtures&>> all(size());
    Index next = 0;
    const auto add = [&](const Mixtures& blocks) {
      for (auto& result : work(blocks)) all[clips ? next++ : 0].push_back(std::move(result));
    };
    clips ? add(*clips) : sample->for_each_batch(add);
    return all;
  }
};

/// What a first pass found of each recording, for each clip that its separator gets.
template <class T>
std::vector<T> for_each_clip(const std::vector<T>& found, const Mixtures& mixtures) {
  return found.size() == 1 ? std::vector(mixtures.size(), found.front()) : found;
}

/// A method whose settings are resolved.
struct Planner {
  Names stems;  ///< in order; none if each recording's guidance names them
  /// Before any first pass. Without one, every recording counts as long, and its plan must have
  /// one.
  std::function<Footprint(AudioShape)> footprint;
  std::function<Plan(const FirstPass&)> plan;
  /// Its confidence is by the model "confidence/" + this in coefficients.json. Without, it has
  /// none.
  std::string calibration = {};
  Names further_stems = {};  ///< that it may give a room with more talkers, unasked
  /// Whether a split that its model "split/" + calibration doubts is held back: see holding.hpp.
  bool holds_back = false;
  bool has_stem_for_each_channel = false;  ///< which has that channel alone, and its name
};

/// Planner::plan of a method whose blocks each stand alone.
inline auto without_first_pass(Separator separate) {
  return [separate = std::move(separate)](const FirstPass&) { return Plan{separate}; };
}

/// Joins the plans that plan_for(recordings) gives for the recordings that `is_chosen`, and for the
/// rest.
inline Plan plan_apart(const FirstPass& pass, const std::function<bool(Index)>& is_chosen,
                       const std::function<Plan(const std::vector<Index>&)>& plan_for) {
  const std::vector<std::vector<Index>> groups = groups_by(pass.size(), is_chosen);
  if (groups.size() == 1) return plan_for(groups.front());
  std::vector<bool> sides(pass.size());
  for (const Index i : groups.back()) sides[i] = true;
  const std::array plans = {plan_for(groups.front()), plan_for(groups.back())};
  return {[=](const Mixtures& clips) {
    const auto side = [&](Index clip) -> bool { return sides[clip]; };
    return map_groups(clips.size(), side, [&](const std::vector<Index>& some) {
      return plans[side(some.front()) ? 1 : 0].separate(clips.select(some));
    });
  }};
}

/// source_1, source_2 and so on.
inline Names numbered_stems(Index count, bool with_remainder = false) {
  Names names;
  for (Index n = 1; n <= count; ++n) names.push_back("source_" + std::to_string(n));
  if (with_remainder) names.emplace_back("remainder");
  return names;
}

/// A run that `validate` compares with the reference.
struct Trial {
  enum Clips { kMixed, kPanned, kPannedForBinaryMasks, kInRooms, kSpoken, kAtCloseMicrophones };

  std::string settings = {};  ///< such as "sources=3 hop=256"
  Clips clips = kMixed;
};

struct Method {
  std::string name;
  std::string summary;
  /// Throws UsageError for settings that are each in range, but do not go together.
  std::function<Planner(Resolver&)> resolve;
  std::vector<Trial> trials = {Trial{}};
  Guide guide = Guide::none;    ///< what it must be told of each recording
  bool judges_sources = false;  ///< without --sources, the recording decides how many it gets
};

}  // namespace unweave
