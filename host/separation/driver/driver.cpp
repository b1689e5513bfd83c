#include "host/separation/driver/driver.hpp"

#include <cmath>

#include "host/core/arithmetic.hpp"
#include "host/io/audio/check.hpp"
#include "host/io/audio/convert.hpp"
#include "host/io/audio/signals.hpp"
#include "host/methods/shared/by_direction.hpp"
#include "host/methods/table.hpp"
#include "host/separation/driver/estimates.hpp"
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

Stem finite_stem(const std::string& name, int sample_rate, Index channels,
                 std::span<const float> samples, double level) {
  Stem stem{name, {sample_rate, static_cast<int>(channels), {samples.begin(), samples.end()}}};
  if (level != 1) {
    for (float& sample : stem.audio.samples) sample = static_cast<float>(level * sample);
  }
  if (!is_finite(stem.audio.samples)) refuse_stem(name, is_finite(samples));
  return stem;
}

void keep_only(IndexRange kept, std::vector<Stem>& stems) {
  for (Stem& stem : stems) {
    std::vector<float>& samples = stem.audio.samples;
    samples.erase(samples.begin(), samples.begin() + kept.first * stem.audio.channels);
    samples.resize(kept.count * stem.audio.channels);
  }
}

/// All that comes back from a batch.
struct Delivery {
  Index channels;
  Batch stems;  ///< interleaved
  Tables tables;
};

/// Completes the estimates, and takes their signals.
Delivery delivery_of(Estimates& estimates, const Mixtures& mixtures, const Settings& settings) {
  Backend& backend = mixtures.backend;
  const Backend::Stage stage(backend, "signs and stems");
  complete(estimates, mixtures, settings);
  const Index channels = estimates.front().signals.size() / std::ssize(estimates.front().stems);
  std::vector<Batch> signals;
  for (Estimate& estimate : estimates) signals.push_back(std::exchange(estimate.signals, {}));
  const Batch stems = concatenated(backend, std::exchange(signals, {}));
  return {channels, channels == 1 ? stems : backend.interleave_channels(stems, channels),
          Tables(backend, estimates)};
}

/// Cuts the stems to the frames that are kept, and adds their signs to the method's.
void finish(const Audio& clip, IndexRange kept, Result& result) {
  Separation& separation = result.separation;
  const bool is_whole = kept.count == clip.frames();
  const Audio part = is_whole ? Audio() : part_of(clip, kept);
  const Audio& mixture = is_whole ? clip : part;
  keep_only(kept, separation.stems);
  result.energy = energy_of(mixture);
  add_signs(
      separation,
      stem_signs(std::span(separation.stems).first(sources_among(names_of(separation.stems)))));
}

}  // namespace

Mixtures upload_clips(Engine::State& state, Clips clips) {
  state.backend->cancellation_point();
  const Backend::Stage stage(*state.backend, "upload");
  const Index channels = clips.front()->channels;
  std::vector<Matrix> signals(clips.size() * channels);
  std::vector<float> peaks(clips.size());
  state.workers.for_each(std::ssize(clips), [&](Index clip) {
    const double level = level_of_peak(peaks[clip] = peak_of(*clips[clip]));
    for (Index channel = 0; channel < channels; ++channel)
      signals[clip * channels + channel] = channel_of(*clips[clip], channel, 1 / level);
  });
  return {.backend = *state.backend,
          .workers = state.workers,
          .sample_rate = clips.front()->sample_rate,
          .channels = channels,
          .signals = state.backend->upload(signals),
          .originals = {clips.begin(), clips.end()},
          .peaks = std::move(peaks)};
}

Driver::Driver(Engine::State& state, Settings settings, Index budget, bool for_pictures)
    : state_(state),
      settings_(std::move(settings)),
      method_(method_for(settings_)),
      for_clips_(for_pictures ? with_histograms(method_.separate) : method_.separate),
      limit_(state, budget) {
  if (for_pictures) settings_.record_costs = true;
}

void Driver::expect_clips(AudioShape shape, Index count) {
  const Index clips = std::min(count, limit_.bytes() / footprint(shape));
  const Index signals = 1 + std::ssize(method_.stems(settings_));
  state_.backend->expect_transfers(clips * signals * shape.samples() * Index{sizeof(float)});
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
  Mixtures mixtures = upload_clips(state_, clips);
  if (settings.channels) mixtures.picked = *settings.channels;
  mixtures.places = std::move(places);
  Estimates estimates = separator(mixtures, settings);
  mixtures.signals = {};
  const Delivery delivery = delivery_of(estimates, mixtures, settings);
  std::vector<Index> first_stem = {0};
  for (const Estimate& estimate : estimates)
    first_stem.push_back(first_stem.back() + std::ssize(estimate.stems));

  std::vector<Result> results(clips.size());
  const auto receive = [&](HostViews views, Index clip) {
    results[clip] =
        delivery.tables.read(views.subspan(delivery.stems.size()), clip, estimates[clip], settings);
    auto own = views.begin() + first_stem[clip];
    for (Stem& stem : results[clip].separation.stems) {
      stem = finite_stem(stem.name, clips[clip]->sample_rate, delivery.channels,
                         {own->data, own->data + own->cols}, level_of_peak(mixtures.peaks[clip]));
      ++own;
    }
    IndexRange kept{0, clips[clip]->frames()};
    if (!mixtures.places.empty()) {
      const Stretch& place = mixtures.places[clip];
      kept = {place.kept.first - place.heard.first, place.kept.count};
    }
    finish(*clips[clip], kept, results[clip]);
  };
  const Backend::Stage stage(*state_.backend, "download");
  state_.backend->inspect({delivery.stems, delivery.tables.batch()}, [&](HostViews views) {
    state_.workers.for_each(std::ssize(clips), [&](Index clip) { receive(views, clip); });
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
