#include "host/driver/joiner.hpp"

#include "host/confidence/confidence.hpp"
#include "host/core/arithmetic.hpp"
#include "host/core/calls.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// One channel for each of the names, which is silent where the block has no such stem.
std::vector<Stem> with_silent_ones(std::vector<Stem> stems, const Names& names, int sample_rate,
                                   Index frames) {
  std::vector<Stem> all;
  for (const std::string& name : names) {
    const auto own = std::ranges::find(stems, name, &Stem::name);
    all.push_back(own != stems.end() ? std::move(*own) : Stem{name, {sample_rate, 1, {}}});
    all.back().audio.samples.resize(frames);
  }
  return all;
}

/// Appends the pieces to `stems`.
StemSink memory_sink(AudioShape shape, const Layout& layout, std::vector<Stem>& stems) {
  return host_sink(shape, layout, [&stems, shape](std::vector<Stem> piece) {
    for (std::size_t n = 0; n < stems.size(); ++n) {
      std::vector<float>& samples = stems[n].audio.samples;
      samples.reserve(shape.frames * stems[n].audio.channels);
      samples.insert(samples.end(), piece[n].audio.samples.begin(), piece[n].audio.samples.end());
    }
    if (stems.empty()) stems = std::move(piece);
  });
}

}  // namespace

StemSink host_sink(AudioShape shape, const Layout& layout,
                   std::function<void(std::vector<Stem>)> take) {
  return [shape, &layout, take = std::move(take), ends = std::vector<std::vector<float>>()](
             Result& block, IndexRange frames, Index /*overlap*/) mutable {
    std::vector<Stem> stems = std::move(block.separation.stems);
    if (!layout.stems.empty())
      stems = with_silent_ones(std::move(stems), layout.stems, shape.sample_rate, frames.count);
    ends.resize(stems.size());
    for (std::size_t n = 0; n < stems.size(); ++n) {
      std::vector<float>& samples = stems[n].audio.samples;
      std::transform(ends[n].begin(), ends[n].end(), samples.begin(), samples.begin(), std::plus());
      if (frames.end() == shape.frames) continue;
      ends[n].assign(samples.end() - layout.fade * stems[n].audio.channels, samples.end());
      samples.resize(samples.size() - ends[n].size());
    }
    take(std::move(stems));
  };
}

StemSink device_sink(Backend& backend, StemTensor tensor) {
  return [&backend, tensor = std::move(tensor)](Result& block, IndexRange frames, Index overlap) {
    std::vector<View<float>> places;
    std::vector<DeviceView> ends;
    for (const auto& [name, audio] : block.separation.stems) {
      const Index slot = std::ranges::find(tensor.stems, name) - tensor.stems.begin();
      if (slot == std::ssize(tensor.stems))
        throw std::logic_error("the method did not announce its stem " + name);
      for (Index c = 0; c < audio.channels; ++c) {
        float* start = tensor.rows.row(slot * audio.channels + c) + frames.first;
        places.push_back({start, 1, frames.count, frames.count});
        ends.push_back({{start, 1, overlap, overlap}});
      }
    }
    if (places.empty()) return;
    if (overlap > 0)
      add_to(backend, block.signals.samples(0, overlap),
             backend.copy_in(ends, std::vector(ends.size(), 1 / block.level)));
    backend.copy_out(block.signals, std::vector(places.size(), block.level), places);
  };
}

void Joiner::add(Result block) {
  Separation& whole = whole_.separation;
  const Separation& own = block.separation;
  if (added_ == 0) {
    whole = {.stems = {},
             .method = own.method,
             .reason = plan_.reason.empty() ? own.reason : plan_.reason,
             .warnings = plan_.warnings,
             .channel = plan_.channel,
             .angles = own.angles,
             .turns = plan_.found_turns,
             .score = plan_.played,
             .costs = own.costs};
    for (const std::string& name :
         plan_.layout.stems.empty() ? names_of(own.stems) : plan_.layout.stems)
      whole.stems.push_back({name, {}});
    whole_.calibration = block.calibration;
    whole_.histogram = block.histogram;
  }
  // A microphone may fail at any time.
  for (const std::string& warning : own.warnings) {
    if (!contains(whole.warnings, warning)) whole.warnings.push_back(warning);
  }
  // Blocks count towards the gain of the whole by the mixture's energy in them, and so do their
  // features.
  for (const auto& [name, value] : own.signs) {
    if (block.energy == 0) continue;
    double& sign = whole.signs[name];
    const double weight = block.energy / (energies_[name] += block.energy);
    // A talk holds speech, however long the music around it is.
    sign = name == "speech" && own.method == "speech" ? std::max(sign, value)
                                                      : sign + weight * (value - sign);
  }
  whole_.energy += block.energy;
  has_sound_ = has_sound_ || (block.energy > 0 && !contains(own.warnings, kSilent));
  sink_(block, plan_.layout.blocks[added_].output, added_ == 0 ? 0 : plan_.layout.fade);
  ++added_;
}

Result Joiner::finish() {
  if (has_sound_) std::erase(whole_.separation.warnings, kSilent);
  assign_confidence(whole_.separation, whole_.calibration, whole_.energy == 0);
  return whole_;
}

Result separate_in_order(Driver& driver, const Recording& recording, const Plan& plan,
                         StemSink sink) {
  Joiner joiner(plan, std::move(sink));
  std::vector<Index> all(plan.layout.blocks.size());
  std::iota(all.begin(), all.end(), 0);
  driver.separate_blocks(recording, plan, all,
                         [&](Index, Result block) { joiner.add(std::move(block)); });
  return joiner.finish();
}

std::vector<Separation> separate_all(Engine::State& state, const Configuration& configuration,
                                     std::span<const Recording> recordings,
                                     std::span<const StemTensor> tensors) try {
  const Index count = std::ssize(recordings);
  // One clip is one batch whatever the budget, and reading that takes longer than a short clip
  // does.
  const bool is_one_clip = count == 1 && !is_long(recordings[0].audio.shape, configuration);
  Driver driver(state, configuration, is_one_clip ? 0 : usable_memory() / 2);
  std::vector<Separation> separations(count);
  std::deque<const Recording*> clips;
  check_each_input(count, "clip", [&](Index i) {
    const Recording& own = recordings[i];
    if (!is_long(own.audio.shape, configuration)) return clips.push_back(&own);
    const Plan plan = driver.plan(own);
    std::vector<Stem> stems;
    separations[i] =
        separate_in_order(driver, own, plan,
                          tensors.empty() ? memory_sink(own.audio.shape, plan.layout, stems)
                                          : device_sink(*state.backend, tensors[i]))
            .separation;
    if (tensors.empty()) separations[i].stems = std::move(stems);
  });
  while (!clips.empty()) {
    const auto batch =
        driver.take_batch(clips, count, [](const Recording* clip) { return clip->audio.shape; });
    std::vector<AudioSource> audio(batch.size());
    std::ranges::transform(batch, audio.begin(), &Recording::audio);
    const auto done = [&](Index n, Result result) {
      const Index i = batch[n] - recordings.data();
      if (!tensors.empty())
        device_sink(*state.backend, tensors[i])(result, {0, audio[n].shape.frames}, 0);
      separations[i] = std::move(result.separation);
    };
    driver.separate_clips(audio, done, [&](Index n) {
      naming_input(batch[n] - recordings.data(), count, "clip", [] { throw; });
    });
  }
  return separations;
} catch (const std::bad_alloc&) {
  throw OutOfMemory("out of memory");
}

}  // namespace unweave
