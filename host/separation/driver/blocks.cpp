// The driver's way with a long recording.
#include "host/separation/driver/driver.hpp"
#include "host/separation/trust/stem_signs.hpp"

namespace unweave {
namespace {

double mean_square(const Audio& audio) {
  return energy_of(audio) / static_cast<double>(audio.samples.size());
}

}  // namespace

void Driver::in_batches(const LongRecording& recording, const std::vector<IndexRange>& blocks,
                        Index block_bytes, const std::function<void(IndexRange, Clips)>& compute,
                        const std::function<void()>& use) {
  const auto read_and_compute = [&](IndexRange part) {
    std::vector<Audio> audio(part.count);
    std::vector<const Audio*> clips(part.count);
    state_.workers.for_each(part.count, [&](Index i) {
      clips[i] = &(audio[i] = recording.read(blocks[part.first + i]));
    });
    compute(part, clips);
  };
  limit_.run(std::vector(blocks.size(), block_bytes), read_and_compute, use);
}

class Driver::Planner {
 public:
  Planner(Driver& driver, const LongRecording& recording) : driver_(driver), recording_(recording) {
    // A guided method's footprint depends on its guidance, so it gives one in its preview.
    if (driver.method_.guide == Guide::none)
      resize(driver.method_.footprint(recording.shape, driver.settings_));
  }

  Plan plan() {
    Settings settings = driver_.settings_;
    settings.record_costs = false;
    const Method& method = driver_.method_;
    Separator separator =
        method.carry_over ? method.carry_over(preview(), settings) : method.separate;
    if (!layout_) {
      layout_ = Layout{{}, plan_.fade};
      for (Index k = 0; k < plan_.count; ++k)
        layout_->stretches.push_back({plan_.block(k), plan_.block(k)});
    }
    return {std::move(*layout_), std::move(separator), block_bytes_};
  }

 private:
  Preview preview() {
    return {recording_.shape,
            [this]() -> const std::vector<double>& {
              choose_sample();
              return powers_;
            },
            [this](const std::function<void(const Mixtures&)>& work) {
              choose_sample();
              driver_.in_batches(recording_, sample_, block_bytes_, [&](IndexRange, Clips clips) {
                work(upload_clips(driver_.state_, clips));
              });
            },
            [this](const Footprint& footprint) { resize(footprint); },
            recording_.read,
            recording_.guidance,
            [this](Layout layout, const Footprint& footprint) {
              for (const Stretch& stretch : layout.stretches)
                block_bytes_ = std::max(block_bytes_, footprint.bytes(stretch.heard.count));
              recording_.admit(block_bytes_, 0);
              layout_ = std::move(layout);
            }};
  }

  void resize(Footprint footprint) {
    plan_ = plan_blocks(recording_.shape, footprint);
    block_bytes_ = std::max(block_bytes_, footprint.bytes(plan_.longest()));
    footprint.floats_per_frame =
        std::max(footprint.floats_per_frame, footprint.most_floats_per_frame);
    const Index longest = plan_blocks(recording_.shape, footprint).longest();
    recording_.admit(block_bytes_, footprint.bytes(std::max(longest, footprint.most_block_frames)));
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
  std::optional<Layout> layout_;  ///< if the method has its own
  Index block_bytes_ = 0;
  std::vector<IndexRange> sample_;
  std::vector<double> powers_;  ///< of the blocks in the sample
};

Plan Driver::plan(const LongRecording& recording) {
  return Planner(*this, recording).plan();
}

void Driver::separate_stretches(const LongRecording& recording, const Plan& plan,
                                std::span<const Index> stretches,
                                const std::function<void(Index, Result)>& take) {
  std::vector<Index> numbers;
  std::vector<Stretch> places;
  std::vector<IndexRange> heard;
  for (const Index k : stretches) {
    if (plan.layout.stretches[k].heard.count == 0) continue;
    numbers.push_back(k);
    heard.push_back(places.emplace_back(plan.layout.stretches[k]).heard);
  }
  auto next = stretches.begin();
  const auto pass_silent_ones = [&] {
    for (; next != stretches.end() && plan.layout.stretches[*next].heard.count == 0; ++next) {
      // Its stems are silent, but the recording may not be.
      const double energy = energy_of(recording.read(plan.layout.stretches[*next].kept));
      take(*next, {.separation = {.stems = {}, .method = method_.name}, .energy = energy});
    }
  };
  Settings settings = settings_;
  std::vector<Result> results;
  const auto compute = [&](IndexRange part, Clips clips) {
    // Following the costs is slow, and those of the first block stand for all.
    settings.record_costs = settings_.record_costs && numbers[part.first] == 0;
    results = run(clips, plan.separator, settings,
                  {places.begin() + part.first, places.begin() + part.end()});
  };
  pass_silent_ones();
  in_batches(recording, heard, plan.stretch_bytes, compute, [&] {
    for (Result& result : std::exchange(results, {})) {
      take(*next++, std::move(result));
      pass_silent_ones();
    }
  });
}

}  // namespace unweave
