#include "host/methods/rooms/scene.hpp"

#include <fmt/format.h>

#include <utility>

#include "host/core/arithmetic.hpp"
#include "kernels/steps.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

double related_part(const std::vector<Index>& working, const LevelChanges& levels) {
  double pairs = 0;
  double related = 0;
  for (std::size_t a = 0; a < working.size(); ++a) {
    for (std::size_t b = 0; b < a; ++b, ++pairs)
      related += levels.are_related(working[a], working[b]) ? 1 : 0;
  }
  return pairs > 0 ? related / pairs : 0;
}

}  // namespace

std::vector<Index> channels_to_time(const std::vector<Index>& working) {
  constexpr Index kMostTimed = 6;
  std::vector<Index> timed(std::min(std::ssize(working), kMostTimed));
  for (Index i = 0; i < std::ssize(timed); ++i)
    timed[i] = working[i * std::ssize(working) / std::ssize(timed)];
  return timed;
}

std::vector<ChannelAnalysis> analyze_channels(const Mixtures& mixtures, Depth depth) {
  const bool with_levels = depth >= Depth::levels;
  std::vector<ChannelAnalysis> analyses(mixtures.size());
  // Samples that lie in the host's memory spare it a wait for the back end.
  const bool on_host =
      !mixtures.blocks.empty() && std::ranges::all_of(mixtures.blocks, [](const SourceBlock& own) {
        return own.source->in_memory != nullptr;
      });
  std::vector<Steps> steps =
      on_host ? std::vector<Steps>(mixtures.size())
              : mixtures.backend.measure_steps(mixtures.signals, mixtures.channels);
  const std::vector<LevelChanges> levels =
      with_levels ? LevelChanges::of(mixtures.backend, mixtures.signals, mixtures.channels,
                                     mixtures.sample_rate)
                  : std::vector<LevelChanges>();
  mixtures.workers.for_each(mixtures.size(), [&](Index clip) {
    if (on_host) {
      const SourceBlock& own = mixtures.blocks[clip];
      steps[clip] =
          steps_of({&own.source->in_memory->samples[own.block.context.first * mixtures.channels],
                    own.block.context.count, mixtures.channels, mixtures.channels});
    }
    Microphones& found = analyses[clip].microphones;
    found = inspect_microphones(steps[clip], mixtures.picked);
    if (with_levels) {
      mute_hissing(found, levels[clip], mixtures.picked);
      analyses[clip].related = related_part(found.working, levels[clip]);
      analyses[clip].swing_db = levels[clip].swing_db(found.working);
    }
    analyses[clip].seconds = mixtures.shape(clip).seconds();
    analyses[clip].timed = channels_to_time(found.working);
  });
  for (const auto& clips : groups_by(mixtures.size(), [&](Index i) { return analyses[i].timed; })) {
    const std::vector<Index>& timed = analyses[clips.front()].timed;
    if (depth < Depth::onsets || timed.size() < 2) continue;
    std::vector<OnsetAnalysis> found = find_onsets(
        mixtures.backend, some_channels(mixtures.select(clips).signals, mixtures.channels, timed),
        std::ssize(timed), mixtures.sample_rate);
    for (std::size_t i = 0; i < clips.size(); ++i) {
      analyses[clips[i]].onsets = std::move(found[i].onsets);
      analyses[clips[i]].in_phase = found[i].in_phase;
    }
  }
  return analyses;
}

Onsets pooled_onsets(const std::vector<ChannelAnalysis>& analyses, std::vector<Index>* blocks) {
  const ChannelAnalysis& richest = richest_of(analyses);
  Onsets onsets;
  for (Index block = 0; block < std::ssize(analyses); ++block) {
    if (analyses[block].timed != richest.timed) continue;
    onsets.insert(onsets.end(), analyses[block].onsets.begin(), analyses[block].onsets.end());
    if (blocks != nullptr) blocks->resize(onsets.size(), block);
  }
  return onsets;
}

std::vector<Index> reference_channels(const FirstPass& pass) {
  std::vector<Index> first(std::min<Index>(pass.shape.channels, kMostMicrophones));
  std::iota(first.begin(), first.end(), 0);
  const ChannelAnalyses analyses = pass.map([&](const Mixtures& blocks) {
    if (blocks.channels == std::ssize(first)) return analyze_channels(blocks, Depth::levels);
    return analyze_channels(with_channels(blocks, first), Depth::levels);
  });
  std::vector<Index> references;
  for (const std::vector<ChannelAnalysis>& blocks : analyses) {
    // For how long each works, and for how long it is the reference.
    std::vector<std::pair<Index, Index>> votes(first.size());
    for (const ChannelAnalysis& own : blocks) {
      // A brief dropout is no reason to change.
      for (const Index m : own.microphones.working) {
        const Index lost = own.microphones.dropouts[m] * StepSummary::kFrames;
        if (20 * lost < own.microphones.sounding_frames)
          votes[m].first += own.microphones.sounding_frames;
      }
      votes[own.microphones.reference].second += own.microphones.sounding_frames;
    }
    references.push_back(std::ranges::max_element(votes) - votes.begin());
  }
  return references;
}

Mixtures with_channels(const Mixtures& mixtures, const std::vector<Index>& chosen) {
  Mixtures some = mixtures.with_signals(some_channels(mixtures.signals, mixtures.channels, chosen));
  some.channels = std::ssize(chosen);
  return some;
}

void check_microphones(const std::string& method, Index channels, Index least) {
  if (channels >= least && channels <= kMostMicrophones) return;
  throw InputError(fmt::format("{} needs {} to {} channels, and it has {}{}", method, least,
                               kMostMicrophones, channels,
                               channels > least ? "; --channels picks some" : ""));
}

Batch some_channels(const Batch& batch, Index channels, const std::vector<Index>& chosen) {
  std::vector<Index> items;
  for (Index first = 0; first < batch.size(); first += channels) {
    for (const Index channel : chosen) items.push_back(first + channel);
  }
  return batch.select(items);
}

Whitened whitened(Backend& backend, Batch spectra, Index channels, Index dimensions) {
  spectra = backend.by_bin(spectra, channels);
  return backend.whiten(std::exchange(spectra, {}), channels, dimensions);
}

Batch spectra_by_frame(Backend& backend, const Batch& by_bin, Index group, const Framing& framing) {
  // Rounding leaves a trace in these imaginary parts, with which cuFFT's result is undefined.
  Batch imaginary = by_bin.rows(group, group);
  if (framing.size() % 2 == 0)
    imaginary.append(by_bin.rows((2 * framing.bins() - 1) * group, group));
  add_to(backend, imaginary, imaginary, -1);
  return backend.by_frame(by_bin, group);
}

Batch Images::signals(const Mixtures& mixtures, IndexRange channels) const {
  const Batch like = mixtures.signals.every(mixtures.channels).repeat(classes * channels.count);
  return mixtures.backend.istft(spectra(channels), framing, like.shapes());
}

// Few channels are made at a time, since the spectra of all would take several times the memory of
// the rest.
Batch Images::stems(const Mixtures& mixtures, Index sources, bool with_spare,
                    std::optional<Index> loudest_at) const {
  constexpr Index kSpectraAtOnce = 8;
  Backend& backend = mixtures.backend;
  const Index channels = mixtures.channels;
  const Index count = sources + (with_spare ? 1 : 0);
  Batch all = backend.zeros(mixtures.signals.every(channels).repeat(count * channels).shapes());
  const Index step = std::max<Index>(kSpectraAtOnce / classes, 1);
  Batch energies;
  for (Index done = 0; done < channels;) {
    const Index first = (loudest_at.value_or(0) + done) % channels;
    const Index width = std::min({step, channels - first, channels - done});
    Batch some = signals(mixtures, {first, width});
    if (done == 0 && loudest_at) energies = total_squares(backend, some.every(width));
    if (loudest_at) some = backend.highest(some, energies, classes, sources);
    const Index kept = loudest_at ? sources : classes;
    std::vector<Index> from;
    std::vector<Index> to;
    for (Index i = 0; i < mixtures.size() * sources * width; ++i) {
      const Index clip = i / width / sources;
      const Index source = i / width % sources;
      from.push_back((clip * kept + source) * width + i % width);
      to.push_back((clip * count + source) * channels + first + i % width);
    }
    copy_to(backend, all.select(to), some.select(from));
    done += width;
  }
  return all;
}

Images model_images(Backend& backend, const Framing& framing, const Whitened& array,
                    const DiagonalModel& model) {
  return {framing, model.classes(), [=, &backend](IndexRange channels) {
            return spectra_by_frame(backend, backend.demixed_images(array, model, channels),
                                    model.classes() * channels.count, framing);
          }};
}

}  // namespace unweave
