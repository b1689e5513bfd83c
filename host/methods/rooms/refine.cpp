// Another separator's stems, at the mixture's level, guide a multichannel filter.
#include <cmath>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/common/masking.hpp"
#include "host/methods/rooms/by_array.hpp"
#include "host/methods/rooms/guided_filter.hpp"
#include "host/methods/rooms/guides.hpp"
#include "host/system/names.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

struct RefineConfig {
  FramingChoice framing;
  GuidedFilter filter;
  bool has_remainder;
  bool must_share;
};

/// For each guide and block, its magnitudes, as the root mean square over its channels.
std::vector<Batch> levels_of(Backend& backend, const std::vector<LoadedGuide>& guides,
                             const Framing& framing) {
  std::vector<Batch> levels(guides.size());
  std::ranges::transform(guides, levels.begin(), [&](const LoadedGuide& own) {
    return scaled(backend, backend.magnitudes(backend.stft(own.signals, framing), own.channels),
                  1 / std::sqrt(static_cast<float>(own.channels)));
  });
  return levels;
}

Estimates separate(const std::vector<NamedAudio>& guides, const Mixtures& blocks,
                   const RefineConfig& config) {
  const Framing framing = config.framing.at(blocks.sample_rate);
  const std::vector<ChannelAnalysis> analyses = analyze_channels(blocks, Depth::samples);
  const auto alive = [&](Index clip) { return analyses[clip].microphones.alive(); };
  return map_groups(blocks.size(), alive, [&](const std::vector<Index>& clips) {
    const Mixtures some = blocks.select(clips);
    const std::vector<LoadedGuide> loaded = load_guides(guides, some);
    const Batch stems = guided_images(levels_of(some.backend, loaded, framing), some,
                                      alive(clips.front()), framing, config.filter)
                            .stems(some, std::ssize(guides), config.has_remainder, std::nullopt);
    if (!config.filter.is_beamformer)
      keep_better_guides(loaded, some, stems, alive(clips.front()) > 1);
    if (config.has_remainder) keep_remainder_last(some, stems);
    if (!config.has_remainder && !config.filter.is_beamformer) share_remainder(some, stems);
    Estimates estimates = by_clip(some, stems);
    for (Index i = 0; i < some.size(); ++i) {
      const Microphones& microphones = analyses[clips[i]].microphones;
      estimates[i].stems = names_of(guides) + (config.has_remainder ? Names{"remainder"} : Names{});
      estimates[i].heard_at = microphones.first_two();
      Names& warnings = estimates[i].warnings = microphones.faults;
      if (std::ranges::none_of(loaded,
                               [&](const LoadedGuide& own) { return own.places[i].has_value(); }))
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
  for (const NamedAudio& guide : guides) footprint.floats_per_frame += guide.audio.shape.channels;
  // A long window holds the room's echoes, and a short clip needs frames to learn from.
  config.framing.window_seconds = std::clamp(pass.shape.seconds() / kWindowsPerClip, 0.032, 0.256);
  // A lone guide has nobody to share with, and what a beamformer leaves is no part of any source.
  if (!config.has_remainder && !config.filter.is_beamformer)
    config.has_remainder =
        guides.size() == 1 || (!config.must_share && would_spoil_by_sharing(pass));
  return {[&guides, config](const Mixtures& blocks) { return separate(guides, blocks, config); },
          footprint};
}

Planner resolve(Resolver& settings) {
  const RefineConfig config{settings.take_framing({}, false),
                            {settings.take(&Settings::iterations, GuidedFilter().iterations),
                             settings.chooses(&Settings::filter, "beamformer", "wiener"),
                             settings.take(&Settings::post_filter, 0)},
                            settings.take(&Settings::remainder) == "stem",
                            settings.given.remainder == "share"};
  if (config.filter.post_filter_db > 0 && !config.filter.is_beamformer)
    throw UsageError("--post-filter applies only to --filter beamformer");
  if (config.must_share && config.filter.is_beamformer)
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
