// Another separator's stems, at the mixture's level, guide a multichannel filter.
#include <cmath>
#include <utility>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/io/audio/signals.hpp"
#include "host/methods/common/masking.hpp"
#include "host/methods/rooms/by_array.hpp"
#include "host/methods/rooms/guided_filter.hpp"
#include "host/system/names.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

struct RefineConfig {
  FramingChoice framing;
  GuidedFilter filter;
  bool has_remainder;
};

/// The guides' magnitudes during some blocks, at the level of each block.
struct GuideLevels {
  std::vector<Batch> of_guides;  ///< for each block, the root mean square over a guide's channels
  std::vector<bool> line_up;     ///< whether any guide's waveform is in that block, or rests
};

/// Networks that learn by SI-SDR give their stems at any level. Such a one gets the gain that fits
/// it to the mixture; any other keeps its own. Nothing if it sounds, but is not in the mixture.
/// `products` and `powers` are of each of the mixture's channels.
std::optional<double> fitting_gain(double own_power, std::span<const double> products,
                                   std::span<const double> powers, double ratio_of_levels) {
  constexpr double kLeastCorrelation = 0.1;
  constexpr double kLeastPlausible = 0.6;
  constexpr double kMostPlausible = 3;
  const auto best = std::ranges::max_element(products, {}, [](double x) { return std::abs(x); });
  const double most = std::sqrt(own_power * powers[best - products.begin()]);
  if (most == 0) return 1;
  if (std::abs(*best) < kLeastCorrelation * most) return std::nullopt;
  const double gain = std::abs(*best) / own_power / ratio_of_levels;
  return gain < kLeastPlausible || gain > kMostPlausible ? gain : 1;
}

Mixtures load_guide(const NamedAudio& guide, const Mixtures& blocks) try {
  std::vector<SourceBlock> own = blocks.blocks;
  // It may be a little shorter than the mixture.
  const Index frames = own.front().source->shape.frames;
  const AudioSource padded =
      guide.audio.shape.frames < frames ? guide.audio.part({0, frames}) : guide.audio;
  for (SourceBlock& block : own) block = {&padded, block.block};
  return load_mixtures(blocks.backend, blocks.workers, std::move(own));
} catch (const InputError& error) {
  if (!guide.audio.is_on_device()) throw;
  throw InputError("its guide " + guide.name + ": " + error.what());
}

GuideLevels levels_of(const std::vector<NamedAudio>& guides, const Mixtures& blocks,
                      const Framing& framing) {
  Backend& backend = blocks.backend;
  const Index channels = blocks.channels;
  const std::vector<double> powers = energies(backend, blocks.signals);
  GuideLevels levels{{}, std::vector<bool>(blocks.size())};
  for (const NamedAudio& source : guides) {
    const Mixtures guide = load_guide(source, blocks);
    const Batch first = guide.signals.every(guide.channels);
    const std::vector<double> own = energies(backend, first);
    const std::vector<double> products =
        backend.sums(backend.hadamard(first.repeat(channels), blocks.signals));
    std::vector<float> gains;
    for (Index i = 0; i < blocks.size(); ++i) {
      const double ratio =
          level_of_peak(guide.blocks[i].peak) / level_of_peak(blocks.blocks[i].peak);
      const std::optional<double> gain =
          fitting_gain(own[i], std::span(products).subspan(i * channels, channels),
                       std::span(powers).subspan(i * channels, channels), ratio);
      if (gain) levels.line_up[i] = true;
      gains.push_back(static_cast<float>(gain.value_or(1) * ratio / std::sqrt(guide.channels)));
    }
    levels.of_guides.push_back(scaled(
        backend, backend.magnitudes(backend.stft(guide.signals, framing), guide.channels), gains));
  }
  return levels;
}

Estimates separate(const std::vector<NamedAudio>& guides, const Mixtures& blocks,
                   const RefineConfig& config) {
  const Framing framing = config.framing.at(blocks.sample_rate);
  const std::vector<ChannelAnalysis> analyses = analyze_channels(blocks, false);
  const auto alive = [&](Index clip) { return analyses[clip].microphones.alive(); };
  return map_groups(blocks.size(), alive, [&](const std::vector<Index>& clips) {
    const Mixtures some = blocks.select(clips);
    GuideLevels levels = levels_of(guides, some, framing);
    const Batch stems = guided_images(std::move(levels.of_guides), some, alive(clips.front()),
                                      framing, config.filter)
                            .stems(some, std::ssize(guides), config.has_remainder, std::nullopt);
    if (config.has_remainder) keep_remainder_last(some, stems);
    if (!config.has_remainder && !config.filter.is_beamformer) share_remainder(some, stems);
    Estimates estimates = by_clip(some, stems);
    for (Index i = 0; i < some.size(); ++i) {
      const Microphones& microphones = analyses[clips[i]].microphones;
      estimates[i].stems = names_of(guides) + (config.has_remainder ? Names{"remainder"} : Names{});
      Names& warnings = estimates[i].warnings = microphones.faults;
      if (!levels.line_up[i])
        warnings.emplace_back(
            "its guide does not line up with it, and may be of another recording, or shifted");
      if (microphones.working.size() == 1)
        warnings.emplace_back("with one channel, it has nothing to add to its guide");
    }
    return estimates;
  });
}

Plan plan(const FirstPass& pass, RefineConfig config) {
  constexpr double kWindowsPerClip = 24;
  check_microphones("refine", pass.shape.channels, 1);
  const std::vector<NamedAudio>& guides = pass.recording->guidance.estimates;
  Footprint footprint = array_footprint(pass.shape, config.framing, std::ssize(guides));
  footprint.floats_per_frame += 4.0 * pass.shape.channels + 2 * static_cast<double>(guides.size());
  // A long window holds the room's echoes, and a short clip needs frames to learn from.
  config.framing.window_seconds = std::clamp(pass.shape.seconds() / kWindowsPerClip, 0.032, 0.256);
  // A lone guide has nobody to share with, and what a beamformer leaves is no part of any source.
  config.has_remainder =
      config.has_remainder || (guides.size() == 1 && !config.filter.is_beamformer);
  return {[&guides, config](const Mixtures& blocks) { return separate(guides, blocks, config); },
          footprint};
}

Planner resolve(Resolver& settings) {
  const RefineConfig config{settings.take_framing({}, false),
                            {settings.take(&Settings::iterations, GuidedFilter().iterations),
                             settings.chooses(&Settings::filter, "beamformer", "wiener"),
                             settings.take(&Settings::post_filter, 0)},
                            settings.chooses(&Settings::remainder, "stem", "share")};
  if (config.filter.post_filter_db > 0 && !config.filter.is_beamformer)
    throw UsageError("--post-filter applies only to --filter beamformer");
  if (settings.given.remainder == "share" && config.filter.is_beamformer)
    throw UsageError("--remainder share would put back what a beamformer takes out");
  return {{}, {}, [config](const FirstPass& pass) { return plan(pass, config); }, "refine"};
}

}  // namespace

Method refine_method() {
  return {"refine",
          "better stems from another separator's, by where they come from (see --guide)",
          resolve,
          {{"window=64", Trial::kInRooms},
           {"window=64 filter=beamformer remainder=stem", Trial::kInRooms}},
          Guide::estimates};
}

}  // namespace unweave
