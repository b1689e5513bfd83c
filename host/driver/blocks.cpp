// The driver's way with a long recording: a first pass, a plan, and its blocks in batches.
#include "host/analysis/transforms/overlap.hpp"
#include "host/driver/driver.hpp"
#include "host/driver/holding.hpp"
#include "host/methods/common/loading.hpp"
#include "host/methods/diarization/diarize.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

EvenBlocks even_blocks(AudioShape shape, const Footprint& footprint) {
  constexpr double kShortestSeconds = 2;
  constexpr Index kFadesPerBlock = 12;
  const double fitting = static_cast<double>(kMostBlockBytes - footprint.fixed_bytes) /
                             (sizeof(float) * footprint.floats_per_frame) -
                         static_cast<double>(footprint.window);
  const double seconds =
      std::clamp(fitting / shape.sample_rate, kShortestSeconds, footprint.most_block_seconds);
  const Index longest = std::max({steps_within(seconds * shape.sample_rate, 1),
                                  footprint.least_block_frames, 4 * kFadesPerBlock});
  const Index fade =
      std::min(longest / kFadesPerBlock, std::max<Index>(shape.sample_rate, 2 * footprint.window));
  if (shape.frames <= longest) return {shape.frames};
  return {shape.frames, ceil_div(shape.frames - fade, longest - fade), fade};
}

/// What a block's footprint may grow to.
Index most_block_bytes(AudioShape shape, Footprint footprint) {
  footprint.floats_per_frame =
      std::max(footprint.floats_per_frame, footprint.most_floats_per_frame);
  return footprint.bytes(
      std::max(even_blocks(shape, footprint).longest(), footprint.most_block_frames));
}

}  // namespace

bool is_long(AudioShape shape, const Configuration& configuration) {
  if (!configuration.planner.footprint) return true;
  // Saved factors are those of one model.
  if (configuration.saves_factors) return false;
  const Footprint footprint = configuration.planner.footprint(shape);
  if (shape.seconds() <= footprint.most_block_seconds &&
      footprint.bytes(shape.frames) <= kMostBlockBytes)
    return false;
  return even_blocks(shape, footprint).count > 1;
}

Index block_bytes(const Plan& plan) {
  const auto frames = [](const Block& block) { return block.context.count; };
  return plan.footprint.value_or(Footprint())
      .bytes(frames(std::ranges::max(plan.layout.blocks, {}, frames)));
}

/// One block from each of as many equal parts of the recording: the loudest of up to four, so that
/// long silences do not use up the sample. Nothing is read until a method asks.
class Driver::Sampler final : public BlockSample {
 public:
  Sampler(Driver& driver, const AudioSource& audio, const Footprint& footprint)
      : driver_(driver),
        audio_(audio),
        all_(even_blocks(audio.shape, footprint)),
        bytes_(footprint.bytes(all_.longest())) {}

  Index bytes() const { return bytes_; }

  const std::vector<double>& powers() override {
    constexpr Index kSampledBlocks = 16;
    constexpr Index kCandidates = 4;
    const Index parts = blocks_.empty() ? std::min(all_.count, kSampledBlocks) : 0;
    for (Index part = 0; part < parts; ++part) {
      const Index first = part * all_.count / parts;
      const Index count = (part + 1) * all_.count / parts - first;
      blocks_.emplace_back();
      powers_.push_back(-1);
      for (Index k = first; k < first + count; k += ceil_div(count, kCandidates)) {
        const IndexRange frames = all_.block(k);
        const double power = energy_in(*driver_.state_.backend, audio_, frames) /
                             static_cast<double>(frames.count * audio_.shape.channels);
        if (power <= powers_.back()) continue;
        blocks_.back() = {&audio_, {frames, frames}};
        powers_.back() = power;
      }
    }
    return powers_;
  }

  /// The middles of the loudest blocks: no more than a quarter of the recording, but at least one.
  std::vector<SourceBlock> excerpts() {
    constexpr Index kMost = 5;
    const Index length = steps_within(8.0 * audio_.shape.sample_rate, 1);
    std::vector<Index> order(powers().size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](Index k) { return powers_[k]; });
    order.resize(std::clamp<Index>(audio_.shape.frames / (4 * length), 1,
                                   std::min(kMost, std::ssize(order))));
    std::vector<SourceBlock> some;
    for (const Index k : order) {
      const IndexRange whole = blocks_[k].block.context;
      const IndexRange middle =
          IndexRange{whole.first + (whole.count - length) / 2, length}.within(whole);
      some.push_back({&audio_, {middle, middle}});
    }
    return some;
  }

  void for_each_batch(const std::function<void(const Mixtures&)>& work) override {
    driver_.limit_.run(std::vector(powers().size(), bytes_), [&](IndexRange part) {
      work(driver_.load({blocks_.begin() + part.first, blocks_.begin() + part.end()}));
    });
  }

  Index start_of(std::size_t block) override {
    powers();
    return blocks_[block].block.context.first;
  }

  Mixtures load(IndexRange frames) override { return driver_.load({{&audio_, {frames, frames}}}); }

  void cancellation_point() override { driver_.state_.backend->cancellation_point(); }

 private:
  Driver& driver_;
  const AudioSource& audio_;
  EvenBlocks all_;
  Index bytes_;
  std::vector<SourceBlock> blocks_;
  std::vector<double> powers_;
};

bool Driver::doubts_split(const Plan& plan, Sampler& sample) {
  double odds = 0;
  for (const SourceBlock& excerpt : sample.excerpts()) {
    limit_.run(std::vector(1, block_bytes(plan)), [&](IndexRange) {
      Mixtures mixtures = load({excerpt});
      Estimates estimates = plan.separate(mixtures);
      odds += odds_of_split(
                  results_of(std::move(estimates), std::move(mixtures), configuration_, {}).front())
                  .value_or(0);
    });
  }
  return odds < 0;
}

Diarization Driver::find_turns(const AudioSource& audio) {
  return diarize(*state_.backend, state_.workers, audio, configuration_.speakers);
}

Plan Driver::plan(const Recording& recording, const Admission& admit) {
  if (!configuration_.finds_turns) return plan_of_method(recording, admit);
  const Diarization found = find_turns(recording.audio);
  if (found.turns.empty()) throw InputError(found.warnings.front());
  Plan plan = plan_of_method({recording.audio, {found.turns}}, admit);
  plan.warnings = found.warnings + plan.warnings;
  plan.found_turns = found.turns;
  return plan;
}

Plan Driver::plan_of_method(const Recording& recording, const Admission& admit) {
  const AudioShape shape = recording.audio.shape;
  const Planner& planner = configuration_.planner;
  const Footprint first = planner.footprint ? planner.footprint(shape) : Footprint{1};
  Sampler sample(*this, recording.audio, first);
  if (planner.footprint) admit(sample.bytes(), most_block_bytes(shape, first));
  const FirstPass pass{.shape = shape, .recording = &recording, .sample = &sample};
  Plan plan = planner.plan(pass);
  const Footprint footprint = plan.footprint.emplace(plan.footprint.value_or(first));
  Index most_bytes = 0;
  if (plan.layout.blocks.empty()) {
    const EvenBlocks even = even_blocks(shape, footprint);
    plan.layout.fade = even.fade;
    for (Index k = 0; k < even.count; ++k)
      plan.layout.blocks.push_back({even.block(k), even.block(k)});
    most_bytes = most_block_bytes(shape, footprint);
  }
  admit(std::max(block_bytes(plan), sample.bytes()), most_bytes);
  plan.is_held_back = planner.holds_back && plan.may_be_one_source && doubts_split(plan, sample);
  for (const Index channel : kept_channels(pass)) plan.channel = channel;
  return plan;
}

void Driver::separate_blocks(const Recording& recording, const Plan& plan,
                             std::span<const Index> numbers, const Receiver& take) {
  const std::vector<Block>& all = plan.layout.blocks;
  std::vector<SourceBlock> sounding;
  for (const Index k : numbers) {
    if (all[k].context.count > 0) sounding.push_back({&recording.audio, all[k]});
  }
  auto next = numbers.begin();
  const auto pass_silent_ones = [&] {
    // Their stems are silent, but the recording may not be.
    for (; next != numbers.end() && all[*next].context.count == 0; ++next)
      take(*next, {.separation = {.stems = {}, .method = configuration_.method.name},
                   .calibration = configuration_.planner.calibration,
                   .energy = energy_in(*state_.backend, recording.audio, all[*next].output)});
  };
  std::vector<Result> results;
  const auto separate = [&](IndexRange part) {
    Mixtures mixtures = load({sounding.begin() + part.first, sounding.begin() + part.end()});
    // Following the costs is slow, and those of the first block stand for all.
    mixtures.record_costs = (configuration_.records_costs || for_pictures_) && *next == 0;
    Estimates estimates = plan.separate(mixtures);
    const std::vector kept(plan.channel ? part.count : 0, plan.channel.value_or(0));
    results = results_of(std::move(estimates), std::move(mixtures), configuration_, kept,
                         plan.layout.fade);
    for (Result& own : results) {
      if (plan.is_held_back) hold_back(*state_.backend, own);
    }
  };
  pass_silent_ones();
  limit_.run(std::vector(sounding.size(), block_bytes(plan)), separate, [&] {
    for (Result& result : std::exchange(results, {})) {
      take(*next++, std::move(result));
      pass_silent_ones();
    }
  });
}

}  // namespace unweave
