#include "host/separation/clips.hpp"

#include "host/audio/signals.hpp"

namespace unweave {

Mixtures upload_clips(Engine::State& state, std::span<const Audio* const> clips, Guide* guide) {
  state.backend->checkpoint();
  const Index channels = clips.front()->channels;
  std::vector<Matrix> signals(clips.size() * channels);
  state.workers.for_each(std::ssize(clips), [&](Index clip) {
    const double gain = 1 / level_of(*clips[clip]);
    for (Index channel = 0; channel < channels; ++channel)
      signals[clip * channels + channel] = channel_of(*clips[clip], channel, gain);
  });
  return {*state.backend,
          state.workers,
          clips.front()->sample_rate,
          channels,
          state.backend->upload(signals),
          guide};
}

std::vector<Separation> separate_clips(Engine::State& state, std::span<const Audio* const> clips,
                                       const Settings& settings, Guide* guide) {
  const Index channels = clips.front()->channels;
  std::vector<Estimate> estimates =
      method_for(settings).separate(upload_clips(state, clips, guide), settings);

  std::vector<Separation> separations(clips.size());
  state.workers.for_each(std::ssize(clips), [&](Index clip) {
    Estimate estimate = std::move(estimates[clip]);
    const std::vector<std::string> names = stem_names(
        settings, estimate.angles.empty() ? source_count(settings) : std::ssize(estimate.angles));
    separations[clip] = {{},
                         std::move(estimate.factors),
                         estimate.angles,
                         estimate.method.empty() ? method_for(settings).name : estimate.method,
                         estimate.reason,
                         estimate.warnings,
                         std::move(estimate.costs)};
    const double level = level_of(*clips[clip]);
    for (Index n = 0; n < std::ssize(names); ++n) {
      separations[clip].stems.push_back(
          {names[n], interleave(*clips[clip], &estimate.signals[n * channels], level)});
    }
  });
  return separations;
}

}  // namespace unweave
