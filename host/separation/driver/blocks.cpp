#include "host/separation/driver/blocks.hpp"

#include <algorithm>
#include <utility>

#include "host/analysis/directions/mixing_directions.hpp"
#include "host/methods/guide.hpp"
#include "host/separation/driver/clips.hpp"
#include "host/separation/driver/footprint.hpp"

namespace unweave {
namespace {

constexpr Index kSampledBlocks = 16;

using Clips = std::span<const Audio* const>;

double mean_square(const Audio& audio) {
  double sum = 0;
  for (const float sample : audio.samples) sum += double{sample} * sample;
  return sum / static_cast<double>(audio.samples.size());
}

/// Joins the stems of consecutive blocks. The two gains add up to 1, so the stems still add up.
class Joiner {
 public:
  explicit Joiner(Index fade) : rise_(rising_fade(fade)) {}

  /// Blends the last block's end into the start of `stems`, and keeps their own end back.
  void join(std::vector<Stem>& stems, bool is_last) {
    ends_.resize(stems.size());
    for (std::size_t n = 0; n < stems.size(); ++n) {
      std::vector<float>& samples = stems[n].audio.samples;
      const Index channels = stems[n].audio.channels;
      for (Index i = 0; i < std::ssize(ends_[n]); ++i)
        samples[i] = ends_[n][i] + rise_[i / channels] * (samples[i] - ends_[n][i]);
      if (is_last) continue;
      ends_[n].assign(samples.end() - std::ssize(rise_) * channels, samples.end());
      samples.resize(samples.size() - ends_[n].size());
    }
  }

 private:
  std::vector<float> rise_;
  std::vector<std::vector<float>> ends_;
};

class BlockRun {
 public:
  BlockRun(Engine::State& state, const LongRecording& recording, const Settings& settings,
           BatchLimit& limit)
      : state_(state), recording_(recording), settings_(settings), limit_(limit) {
    plan(0);
    const bool surveys = surveys_directions(recording.shape.channels, settings);
    if (surveys || needs_listening()) choose_sample();
    if (surveys) estimate();
    if (needs_listening()) listen();
  }

  LongSeparation separate(const std::function<void(std::vector<Stem>)>& take) {
    std::vector<IndexRange> blocks(plan_.count);
    for (Index k = 0; k < plan_.count; ++k) blocks[k] = plan_.block(k);
    LongSeparation result;
    if (guide_.estimate) result.histogram = guide_.estimate->relative_histogram();
    Joiner joiner(plan_.fade);
    Settings settings = settings_;
    Index done = 0;
    std::vector<Separation> separations;
    const auto compute = [&](Clips clips) {
      // Following the costs is slow, and those of the first block stand for all.
      settings.record_costs = settings_.record_costs && done == 0;
      separations = separate_clips(state_, clips, settings, &guide_);
    };
    in_batches(blocks, compute, [&] {
      for (Separation& block : std::exchange(separations, {})) {
        joiner.join(block.stems, ++done == plan_.count);
        std::vector<Stem> piece = std::exchange(block.stems, {});
        if (done == 1) {
          for (const Stem& stem : piece)
            block.stems.push_back({stem.name, {stem.audio.sample_rate, stem.audio.channels, {}}});
          result.separation = std::move(block);
        }
        take(std::move(piece));
      }
    });
    return result;
  }

 private:
  void plan(Index directions) {
    const AudioShape shape = recording_.shape;
    plan_ = plan_blocks(shape, settings_, directions);
    const auto bytes_with = [&](Index count) {
      return footprint(
          {shape.sample_rate, shape.channels, plan_blocks(shape, settings_, count).longest()},
          settings_, count);
    };
    block_bytes_ = std::max(block_bytes_, bytes_with(directions));
    const bool may_grow = directions == 0 && surveys_directions(shape.channels, settings_);
    recording_.admit(block_bytes_, may_grow ? bytes_with(kMostDirections) : 0);
  }

  /// One block from each of as many equal parts of the recording: the loudest of up to four, so
  /// that long silences do not use up the sample.
  void choose_sample() {
    constexpr Index kCandidates = 4;
    const Index parts = std::min(plan_.count, kSampledBlocks);
    for (Index part = 0; part < parts; ++part) {
      const Index first = part * plan_.count / parts;
      const Index count = (part + 1) * plan_.count / parts - first;
      sample_.emplace_back();
      powers_.push_back(-1);
      for (Index k = first; k < first + count; k += ceil_div(count, kCandidates)) {
        state_.backend->cancellation_point();
        const double power = mean_square(recording_.read(plan_.block(k)));
        if (power <= powers_.back()) continue;
        sample_.back() = plan_.block(k);
        powers_.back() = power;
      }
    }
  }

  /// `compute` may be called again for the same blocks after it ran out of memory. `use` follows
  /// each call that succeeded.
  void in_batches(
      const std::vector<IndexRange>& blocks, const std::function<void(Clips)>& compute,
      const std::function<void()>& use = [] {}) {
    for (std::size_t first = 0, count = 0; first < blocks.size(); first += count) {
      count = std::clamp<std::size_t>(limit_.bytes() / block_bytes_, 1, blocks.size() - first);
      std::vector<Audio> audio(count);
      std::vector<const Audio*> clips(count);
      state_.workers.for_each(std::ssize(audio), [&](Index i) {
        clips[i] = &(audio[i] = recording_.read(blocks[first + i]));
      });
      limit_.run(
          std::vector(count, block_bytes_),
          [&](IndexRange part) { compute(Clips(clips).subspan(part.first, part.count)); }, use);
    }
  }

  void estimate() {
    std::vector<Votes> votes;
    in_batches(sample_, [&](Clips clips) {
      const Mixtures blocks = upload_clips(state_, clips).mixtures;
      for (Votes& of_block : collect_votes(blocks.backend, blocks.signals, blocks.sample_rate))
        votes.push_back(std::move(of_block));
    });
    guide_.estimate = estimate_from(merged_votes(votes, powers_));
    if (goes_by_direction())
      plan(std::max(source_count(settings_), settings_.angles ? 0 : guide_.estimate->distinct));
  }

  bool goes_by_direction() const {
    return guide_.estimate && (method_for(settings_).stereo.always || settings_.angles ||
                               guide_.estimate->obstacle(source_count(settings_)).empty());
  }

  Index sources_to_group() const {
    return source_count(settings_) - std::ssize(settings_.dictionaries);
  }

  bool needs_listening() const {
    const Method& method = method_for(settings_);
    if (goes_by_direction())
      return method.stereo.reads_level_ratios && settings_.preset == "paper" && !settings_.angles;
    return method.stems.empty() && sources_to_group() > 1;
  }

  void listen() {
    // Many blocks pool their components as the restarts of one clip do.
    constexpr Index kRunsToPool = 12;
    Settings settings = settings_;
    settings.record_costs = false;
    settings.restarts = ceil_div(kRunsToPool, std::ssize(sample_));
    guide_.listening = true;
    in_batches(sample_, [&](Clips clips) {
      Guide trial = guide_;  // so that a batch that fails adds nothing
      separate_clips(state_, clips, settings, &trial);
      guide_ = std::move(trial);
    });
    guide_.listening = false;
    std::vector<Features> all;
    for (std::size_t block = 0; block < guide_.heard.size(); ++block) {
      for (Features features : guide_.heard[block]) {
        features.energy *= powers_[block];
        all.push_back(features);
      }
    }
    if (!all.empty())
      guide_.grouping = learn_grouping(all, sources_to_group(), settings_.seed.value_or(0));
  }

  Engine::State& state_;
  const LongRecording& recording_;
  const Settings& settings_;
  BatchLimit& limit_;
  BlockPlan plan_;
  Index block_bytes_ = 0;
  std::vector<IndexRange> sample_;
  std::vector<double> powers_;  ///< of the blocks in the sample
  Guide guide_;
};

}  // namespace

LongSeparation separate_in_blocks(Engine::State& state, const LongRecording& recording,
                                  const Settings& settings, BatchLimit& limit,
                                  const std::function<void(std::vector<Stem>)>& take) {
  return BlockRun(state, recording, settings, limit).separate(take);
}

}  // namespace unweave
