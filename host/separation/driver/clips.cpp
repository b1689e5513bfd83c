#include "host/separation/driver/clips.hpp"

#include "host/io/audio/signals.hpp"

namespace unweave {

Upload upload_clips(Engine::State& state, std::span<const Audio* const> clips, Guide* guide) {
  state.backend->cancellation_point();
  const Index channels = clips.front()->channels;
  std::vector<double> levels(clips.size());
  std::vector<Matrix> signals(clips.size() * channels);
  state.workers.for_each(std::ssize(clips), [&](Index clip) {
    levels[clip] = level_of(*clips[clip]);
    for (Index channel = 0; channel < channels; ++channel)
      signals[clip * channels + channel] = channel_of(*clips[clip], channel, 1 / levels[clip]);
  });
  return {{*state.backend, state.workers, clips.front()->sample_rate, channels,
           state.backend->upload(signals), guide},
          std::move(levels)};
}

std::vector<Separation> separate_clips(Engine::State& state, std::span<const Audio* const> clips,
                                       const Settings& settings, Guide* guide) {
  const Index channels = clips.front()->channels;
  std::vector<Estimate> estimates;
  std::vector<double> levels;
  {
    // The mixtures are freed before the stems are interleaved.
    Upload upload = upload_clips(state, clips, guide);
    estimates = method_for(settings).separate(upload.mixtures, settings);
    levels = std::move(upload.levels);
  }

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
    for (Index n = 0; n < std::ssize(names); ++n) {
      separations[clip].stems.push_back(
          {names[n],
           interleave(clips[clip]->sample_rate,
                      std::span(estimate.signals).subspan(n * channels, channels), levels[clip])});
    }
  });
  return separations;
}

}  // namespace unweave
