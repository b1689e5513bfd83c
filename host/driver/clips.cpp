// The driver's way with short clips: many in a batch, with one upload and one download.
#include "host/confidence/confidence.hpp"
#include "host/driver/driver.hpp"
#include "host/driver/holding.hpp"
#include "host/methods/common/loading.hpp"
#include "host/methods/rooms/scene.hpp"
#include "host/methods/stereo/by_direction.hpp"
#include "unweave/error.hpp"

namespace unweave {

void Driver::expect_clips(AudioShape shape, Index count) {
  const Index clips = std::min(count, limit_.bytes() / footprint(shape));
  const Index signals = 1 + std::ssize(configuration_.planner.stems);
  state_.backend->expect_transfers(clips * signals * shape.samples() * Index{sizeof(float)});
}

// Those of the oldest clip's rate and channels that are nearest to it in length. Items of a batch
// share their kernels' launches, so the shorter ones would wait for the longest.
std::vector<Index> Driver::choose_batch(std::span<const AudioShape> waiting,
                                        Index most_clips) const {
  const AudioShape oldest = waiting.front();
  if (oldest.frames == 0) return {0};
  std::vector<std::pair<Index, Index>> candidates;
  for (Index i = 0; i < std::ssize(waiting); ++i) {
    if (const AudioShape own = waiting[i];
        own.frames > 0 && own.sample_rate == oldest.sample_rate && own.channels == oldest.channels)
      candidates.emplace_back(std::abs(own.frames - oldest.frames), i);
  }
  std::ranges::sort(candidates);
  std::vector<Index> chosen;
  Index bytes = 0;
  for (const auto& [distance, i] : candidates) {
    bytes += footprint(waiting[i]);
    if (!chosen.empty() && (bytes > limit_.bytes() || std::ssize(chosen) == most_clips)) break;
    chosen.push_back(i);
    if (limit_.is_enough(std::ssize(chosen), bytes)) break;
  }
  return chosen;
}

Mixtures Driver::load(std::vector<SourceBlock> blocks) const {
  return load_mixtures(*state_.backend, state_.workers, std::move(blocks), configuration_.channels);
}

std::vector<Index> Driver::kept_channels(const FirstPass& pass) const {
  const bool picks =
      configuration_.is_mono && pass.shape.channels > 1 && !configuration_.gives_one_channel();
  return picks ? reference_channels(pass) : std::vector<Index>();
}

std::vector<Result> Driver::plan_and_separate(std::span<const AudioSource> clips) const {
  std::vector<SourceBlock> wholes;
  for (const AudioSource& clip : clips)
    wholes.push_back({&clip, {{0, clip.shape.frames}, {0, clip.shape.frames}}});
  Mixtures mixtures = load(std::move(wholes));
  mixtures.record_costs = configuration_.records_costs || for_pictures_;
  const Plan plan = configuration_.planner.plan({mixtures.shape(0), mixtures});
  const std::vector<Index> kept = kept_channels({mixtures.shape(0), mixtures});
  Estimates estimates = plan.separate(mixtures);
  for (Index i = 0; i < mixtures.size() && for_pictures_ && mixtures.channels == 2; ++i) {
    if (estimates[i].histogram.empty())
      estimates[i].histogram = estimate_directions({mixtures.shape(i), mixtures.select({i})})
                                   .front()
                                   .relative_histogram();
  }
  std::vector<Result> results =
      results_of(std::move(estimates), std::move(mixtures), configuration_, kept);
  for (Result& own : results) {
    if (configuration_.planner.holds_back && odds_of_split(own).value_or(0) < 0)
      hold_back(*state_.backend, own);
    assign_confidence(own.separation, own.calibration, own.energy == 0);
  }
  return results;
}

void Driver::separate_clips(std::span<const AudioSource> clips, const Receiver& done,
                            const std::function<void(Index)>& failed) {
  for (std::vector<IndexRange> parts = {{0, std::ssize(clips)}}; !parts.empty();) {
    const auto [first, count] = parts.back();
    parts.pop_back();
    const std::span<const AudioSource> some = clips.subspan(first, count);
    Index bytes = 0;
    for (const AudioSource& clip : some) bytes += footprint(clip.shape);
    std::vector<Result> results;
    try {
      limit_.attempt(count, bytes, [&] { results = plan_and_separate(some); });
    } catch (const InputError&) {
      if (count == 1) failed(first);
    } catch (const OutOfMemory&) {
      failed(first);
    }
    if (results.empty() && count > 1)
      parts.insert(parts.end(), {{first + count / 2, count - count / 2}, {first, count / 2}});
    for (Index i = 0; i < std::ssize(results); ++i) done(first + i, std::move(results[i]));
  }
}

}  // namespace unweave
