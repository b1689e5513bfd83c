// The driver's way with a long recording.
#include "host/separation/driver/driver.hpp"
#include "host/system/names.hpp"

namespace unweave {
namespace {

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

}  // namespace

class Driver::Blocks {
 public:
  Blocks(Driver& driver, const LongRecording& recording) : driver_(driver), recording_(recording) {
    resize(driver.method_.footprint(recording.shape, driver.settings_));
  }

  const BlockPlan& plan() const { return plan_; }

  Preview preview() {
    return {recording_.shape,
            [this]() -> const std::vector<double>& {
              choose_sample();
              return powers_;
            },
            [this](const std::function<void(const Mixtures&)>& work) {
              choose_sample();
              in_batches(sample_, [&](Clips clips) { work(upload_clips(driver_.state_, clips)); });
            },
            [this](const Footprint& footprint) { resize(footprint); }};
  }

  /// `compute` may be called again for the same blocks after it ran out of memory. `use` follows
  /// each call that succeeded.
  void in_batches(
      const std::vector<IndexRange>& blocks, const std::function<void(Clips)>& compute,
      const std::function<void()>& use = [] {}) {
    const auto read_and_compute = [&](IndexRange part) {
      std::vector<Audio> audio(part.count);
      std::vector<const Audio*> clips(part.count);
      driver_.state_.workers.for_each(part.count, [&](Index i) {
        clips[i] = &(audio[i] = recording_.read(blocks[part.first + i]));
      });
      compute(clips);
    };
    driver_.limit_.run(std::vector(blocks.size(), block_bytes_), read_and_compute, use);
  }

 private:
  void resize(Footprint footprint) {
    plan_ = plan_blocks(recording_.shape, footprint);
    block_bytes_ = std::max(block_bytes_, footprint.bytes(plan_.longest()));
    footprint.floats_per_frame =
        std::max(footprint.floats_per_frame, footprint.most_floats_per_frame);
    recording_.admit(block_bytes_,
                     footprint.bytes(plan_blocks(recording_.shape, footprint).longest()));
  }

  /// One block from each of as many equal parts of the recording: the loudest of up to four, so
  /// that long silences do not use up the sample.
  void choose_sample() {
    constexpr Index kSampledBlocks = 16;
    constexpr Index kCandidates = 4;
    const Index parts = sample_.empty() ? std::min(plan_.count, kSampledBlocks) : 0;
    for (Index part = 0; part < parts; ++part) {
      const Index first = part * plan_.count / parts;
      const Index count = (part + 1) * plan_.count / parts - first;
      sample_.emplace_back();
      powers_.push_back(-1);
      for (Index k = first; k < first + count; k += ceil_div(count, kCandidates)) {
        driver_.state_.backend->cancellation_point();
        const double power = mean_square(recording_.read(plan_.block(k)));
        if (power <= powers_.back()) continue;
        sample_.back() = plan_.block(k);
        powers_.back() = power;
      }
    }
  }

  Driver& driver_;
  const LongRecording& recording_;
  BlockPlan plan_;
  Index block_bytes_ = 0;
  std::vector<IndexRange> sample_;
  std::vector<double> powers_;  ///< of the blocks in the sample
};

Result Driver::separate_in_blocks(const LongRecording& recording,
                                  const std::function<void(std::vector<Stem>)>& take) {
  Blocks blocks(*this, recording);
  Settings settings = settings_;
  settings.record_costs = false;
  const Separator separator =
      method_.carry_over ? method_.carry_over(blocks.preview(), settings) : method_.separate;
  std::vector<IndexRange> ranges(blocks.plan().count);
  for (Index k = 0; k < std::ssize(ranges); ++k) ranges[k] = blocks.plan().block(k);

  Result first;
  Joiner joiner(blocks.plan().fade);
  Index done = 0;
  std::vector<Result> results;
  const auto compute = [&](Clips clips) {
    // Following the costs is slow, and those of the first block stand for all.
    settings.record_costs = settings_.record_costs && done == 0;
    results = run(clips, separator, settings);
  };
  blocks.in_batches(ranges, compute, [&] {
    for (Result& block : std::exchange(results, {})) {
      std::vector<Stem> piece = std::exchange(block.separation.stems, {});
      joiner.join(piece, ++done == std::ssize(ranges));
      if (done == 1) {
        first = std::move(block);
        for (const Stem& stem : piece)
          first.separation.stems.push_back(
              {stem.name, {stem.audio.sample_rate, stem.audio.channels, {}}});
      } else {
        // A microphone may fail at any time.
        for (const std::string& warning : block.separation.warnings) {
          if (!contains(first.separation.warnings, warning))
            first.separation.warnings.push_back(warning);
        }
      }
      take(std::move(piece));
    }
  });
  return first;
}

}  // namespace unweave
