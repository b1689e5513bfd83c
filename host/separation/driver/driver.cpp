#include "host/separation/driver/driver.hpp"

#include <cmath>

#include "host/core/arithmetic.hpp"
#include "host/io/audio/check.hpp"
#include "host/io/audio/convert.hpp"
#include "host/io/audio/signals.hpp"
#include "host/methods/shared/by_direction.hpp"
#include "host/methods/table.hpp"
#include "host/separation/trust/spectral_signs.hpp"
#include "host/separation/trust/stem_signs.hpp"
#include "host/separation/trust/verdict.hpp"
#include "host/system/names.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

Separator with_histograms(const Separator& separate) {
  return [&separate](const Mixtures& mixtures, const Settings& settings) {
    Estimates estimates = separate(mixtures, settings);
    for (Index clip = 0; clip < mixtures.size() && mixtures.channels == 2; ++clip) {
      if (estimates[clip].histogram.empty())
        estimates[clip].histogram =
            estimate_directions(mixtures.select({clip})).front().relative_histogram();
    }
    return estimates;
  };
}

/// No such stem may pass for a result, whichever method made it.
Stem finite_stem(const std::string& name, int sample_rate, std::span<const Matrix> signals,
                 double level) {
  Stem stem{name, interleave(sample_rate, signals, level)};
  if (is_finite(stem.audio.samples)) return stem;
  const bool is_too_loud =
      std::ranges::all_of(signals, [](const Matrix& signal) { return is_finite(signal.values); });
  throw InputError("its stem " + name +
                   (is_too_loud ? " is beyond the range of a float; turn the input down"
                                : " is not finite, since the method broke down on it"));
}

void keep_only(IndexRange kept, std::vector<Stem>& stems) {
  for (Stem& stem : stems) {
    std::vector<float>& samples = stem.audio.samples;
    samples.erase(samples.begin(), samples.begin() + kept.first * stem.audio.channels);
    samples.resize(kept.count * stem.audio.channels);
  }
}

/// A remainder comes last, and is no source.
Index sources_among(const Names& stems) {
  return std::ssize(stems) - (stems.size() > 1 && stems.back() == "remainder" ? 1 : 0);
}

/// Names the stems, and adds the signs that are measured on the back end.
void complete(Estimates& estimates, const Mixtures& mixtures, const Method& method,
              const Settings& settings) {
  std::vector<StemSignals> clips;
  for (Estimate& estimate : estimates) {
    if (estimate.stems.empty()) estimate.stems = method.stems(settings);
    clips.push_back({estimate.signals, sources_among(estimate.stems),
                     estimate.signals.size() / std::ssize(estimate.stems)});
  }
  std::vector<Signs> signs = spectral_signs(mixtures.backend, mixtures.sample_rate, clips);
  for (std::size_t clip = 0; clip < signs.size(); ++clip) estimates[clip].signs.merge(signs[clip]);
}

/// Cuts the stems to the frames that are kept, and adds their signs to the method's.
void finish(const Audio& clip, IndexRange kept, Signs of_method, Result& result) {
  Separation& separation = result.separation;
  const bool is_whole = kept.count == clip.frames();
  const Audio part = is_whole ? Audio() : part_of(clip, kept);
  const Audio& mixture = is_whole ? clip : part;
  keep_only(kept, separation.stems);
  result.energy = energy_of(mixture);
  separation.signs = std::move(of_method);
  separation.signs.merge(
      stem_signs(std::span(separation.stems).first(sources_among(names_of(separation.stems)))));
  // One such stretch would spoil the mean of a whole recording, and JSON cannot hold it.
  std::erase_if(separation.signs, [](const auto& sign) { return !std::isfinite(sign.second); });
}

}  // namespace

Mixtures upload_clips(Engine::State& state, Clips clips, std::vector<double>* levels) {
  state.backend->cancellation_point();
  const Index channels = clips.front()->channels;
  std::vector<Matrix> signals(clips.size() * channels);
  state.workers.for_each(std::ssize(clips), [&](Index clip) {
    const double level = level_of(*clips[clip]);
    if (levels != nullptr) (*levels)[clip] = level;
    for (Index channel = 0; channel < channels; ++channel)
      signals[clip * channels + channel] = channel_of(*clips[clip], channel, 1 / level);
  });
  return {*state.backend,
          state.workers,
          clips.front()->sample_rate,
          channels,
          state.backend->upload(signals),
          {clips.begin(), clips.end()}};
}

Driver::Driver(Engine::State& state, Settings settings, Index budget, bool for_pictures)
    : state_(state),
      settings_(std::move(settings)),
      method_(method_for(settings_)),
      for_clips_(for_pictures ? with_histograms(method_.separate) : method_.separate),
      limit_(state, budget) {
  if (for_pictures) settings_.record_costs = true;
}

// Those of the oldest clip's rate and channels that are nearest to it in length. Items of a batch
// share their kernels' launches, so the shorter ones would wait for the longest.
std::vector<Index> Driver::choose_batch(Clips waiting, Index most_clips) const {
  const Audio* oldest = waiting.front();
  if (oldest == nullptr) return {0};
  std::vector<std::pair<Index, Index>> candidates;
  for (Index i = 0; i < std::ssize(waiting); ++i) {
    if (const Audio* clip = waiting[i]; clip != nullptr &&
                                        clip->sample_rate == oldest->sample_rate &&
                                        clip->channels == oldest->channels)
      candidates.emplace_back(std::abs(clip->frames() - oldest->frames()), i);
  }
  std::ranges::sort(candidates);
  std::vector<Index> chosen;
  Index bytes = 0;
  for (const auto& [distance, i] : candidates) {
    bytes += footprint(shape_of(*waiting[i]));
    if (!chosen.empty() && (bytes > limit_.bytes() || std::ssize(chosen) == most_clips)) break;
    chosen.push_back(i);
    if (limit_.is_enough(std::ssize(chosen), bytes)) break;
  }
  return chosen;
}

std::vector<Result> Driver::run(Clips clips, const Separator& separator, const Settings& settings,
                                std::vector<Stretch> places) {
  std::vector<double> levels(clips.size());
  Mixtures mixtures = upload_clips(state_, clips, &levels);
  if (settings.channels) mixtures.picked = *settings.channels;
  mixtures.places = std::move(places);
  Estimates estimates = separator(mixtures, settings);
  mixtures.signals = {};
  complete(estimates, mixtures, method_, settings);
  std::vector<Batch> parts;
  std::vector<Index> starts = {0};
  for (Estimate& estimate : estimates) {
    starts.push_back(starts.back() + estimate.signals.size());
    parts.push_back(std::move(estimate.signals));
  }
  std::vector<Matrix> signals =
      state_.backend->download(concatenated(*state_.backend, std::exchange(parts, {})));

  std::vector<Result> results(clips.size());
  state_.workers.for_each(std::ssize(clips), [&](Index clip) {
    Estimate& found = estimates[clip];
    const Names& names = found.stems;
    const Index channels = (starts[clip + 1] - starts[clip]) / std::ssize(names);
    std::vector<Stem> stems;
    for (const std::string& name : names) {
      const auto own = std::span(signals).subspan(starts[clip] + stems.size() * channels, channels);
      stems.push_back(finite_stem(name, clips[clip]->sample_rate, own, levels[clip]));
      for (Matrix& signal : own) signal = {};
    }
    results[clip] = {{std::move(stems), std::move(found.factors), found.angles,
                      found.method.empty() ? method_.name : found.method, found.reason,
                      found.warnings, std::move(found.costs)},
                     std::move(found.histogram)};
    IndexRange kept{0, clips[clip]->frames()};
    if (!mixtures.places.empty()) {
      const Stretch& place = mixtures.places[clip];
      kept = {place.kept.first - place.heard.first, place.kept.count};
    }
    finish(*clips[clip], kept, std::move(found.signs), results[clip]);
  });
  return results;
}

void Driver::separate(Clips batch, const std::function<void(Index, Result)>& done,
                      const std::function<void(Index)>& failed) {
  for (std::vector<IndexRange> parts = {{0, std::ssize(batch)}}; !parts.empty();) {
    const auto [first, count] = parts.back();
    parts.pop_back();
    const Clips clips = batch.subspan(first, count);
    Index bytes = 0;
    for (const Audio* clip : clips) bytes += footprint(shape_of(*clip));
    std::vector<Result> results;
    try {
      limit_.attempt(count, bytes, [&] { results = run(clips, for_clips_, settings_); });
    } catch (const InputError&) {
      if (count == 1) failed(first);
    } catch (const OutOfMemory&) {
      failed(first);
    }
    if (results.empty() && count > 1)
      parts.insert(parts.end(), {{first + count / 2, count - count / 2}, {first, count / 2}});
    for (Index i = 0; i < std::ssize(results); ++i) {
      give_verdict(results[i].separation, results[i].energy == 0);
      done(first + i, std::move(results[i]));
    }
  }
}

}  // namespace unweave
