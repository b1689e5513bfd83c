#include "unweave/learn.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/api/learning/frame_sample.hpp"
#include "host/core/calls.hpp"
#include "host/io/audio/check.hpp"
#include "host/io/audio/convert.hpp"
#include "host/io/audio/read.hpp"
#include "host/io/audio/signals.hpp"
#include "host/io/lists/tracks.hpp"
#include "host/methods/nmf/dictionary.hpp"
#include "host/methods/nmf/nmf_steps.hpp"
#include "host/methods/settings.hpp"
#include "host/system/memory.hpp"
#include "kernels/random.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// With the default framing, excerpts of 16 s and a sample of 11 minutes.
constexpr Index kExcerptFrames = 512;
constexpr Index kSampleFrames = 40 * kExcerptFrames;

NmfConfig config_of(const Settings& settings) {
  check_learning_settings(settings);
  Resolver resolver(settings, "learn");
  return take_nmf(resolver, {.size = {64}, .schedule = {60}, .sparsity = kDictionarySparsity},
                  kUpdates | kDivergence);
}

class Learner {
 public:
  Learner(Engine& engine, const Settings& settings, int wanted_rate)
      : backend_(*engine.state().backend), config_(config_of(settings)), wanted_rate_(wanted_rate) {
    if (wanted_rate != 0 && (wanted_rate < 1000 || wanted_rate > 768'000))
      throw UsageError(fmt::format("--rate must be from 1000 to 768000 Hz, not {}", wanted_rate));
  }

  /// A recording that throws InputError adds nothing.
  void add(int own_rate, int channels, const NextFrames& next) try {
    const int sample_rate = rate_for(own_rate);
    if (sample_rate_ != 0 && sample_rate != sample_rate_) {
      throw InputError(fmt::format(
          "it has {} Hz, but the recordings before it have {} Hz; --rate resamples them all",
          sample_rate, sample_rate_));
    }
    check_format(own_rate, 1);
    const Framing framing = config_.framing.at(sample_rate);
    const Bands bands = pooled_bands(framing, sample_rate);
    const Index length = ceil_div(
        std::max(kExcerptFrames * framing.hop, 8 * framing.size()) * own_rate, sample_rate);
    FrameSample own = sample_.empty_copy();
    for (Index position = 0;; position += length) {
      backend_.cancellation_point();
      const Audio excerpt = next(length);
      if (excerpt.samples.empty() && position > 0) break;
      check_audio(excerpt, position);
      const std::uint64_t priority = derive_seed(config_.seed, excerpts_++);
      if (own.wants(priority))
        own.add(priority, magnitudes(resampled(excerpt, sample_rate), framing, bands));
    }
    sample_.merge(std::move(own));
    sample_rate_ = sample_rate;
  } catch (const std::bad_alloc&) {
    throw shortage(rate_for(own_rate), channels);
  }

  Dictionary finish() const try {
    const Matrix frames = sample_.frames();
    if (frames.rows == 0) {
      throw InputError(sample_rate_ == 0
                           ? "there is no recording to learn from"
                           : "the recordings are silent, so there is nothing to learn");
    }
    const Framing framing = config_.framing.at(sample_rate_);
    const Batch v = backend_.upload({frames});
    backend_.normalize_mean(v);
    Target target = target_for(backend_, v, pooled_bands(framing, sample_rate_), config_);
    target.regularization.unit_templates = true;
    const Model model = factorize(backend_, target, config_, false).model;
    return {"source",    sample_rate_,     framing.size(),
            framing.hop, model.components, backend_.download(model.templates)[0].values};
  } catch (const std::bad_alloc&) {
    throw shortage(sample_rate_, 1);
  }

 private:
  int rate_for(int own_rate) const { return wanted_rate_ != 0 ? wanted_rate_ : own_rate; }

  /// For a full sample in the copies that fitting makes, and an excerpt with its spectra.
  OutOfMemory shortage(int sample_rate, int channels) const {
    const Framing framing = config_.framing.at(sample_rate);
    const Index floats = 6 * kSampleFrames * pooled_bands(framing, sample_rate).size() +
                         kExcerptFrames * channels * (4 * framing.hop + 2 * framing.size());
    return OutOfMemory("learning ran " +
                       out_of_memory(sizeof(float) * static_cast<double>(floats)) +
                       "; a shorter --window needs less");
  }
  /// At the excerpt's own level, so that near-silence stays unimportant.
  Matrix magnitudes(const Audio& excerpt, const Framing& framing, const Bands& bands) const {
    const double level = level_of_peak(peak_of(excerpt.samples));
    std::vector<Matrix> signals(excerpt.channels);
    for (Index channel = 0; channel < excerpt.channels; ++channel)
      signals[channel] = channel_of(excerpt.samples, excerpt.channels, channel, 1 / level);
    const Batch spectra = backend_.stft(backend_.upload(signals), framing);
    Matrix result = backend_.download(
        remap(backend_, backend_.magnitudes(spectra, excerpt.channels), bands.from_bins))[0];
    const double gain = level / static_cast<double>(framing.size());
    for (float& value : result.values) value = static_cast<float>(gain * value);
    return result;
  }

  Backend& backend_;
  NmfConfig config_;
  int wanted_rate_;
  FrameSample sample_{kSampleFrames};
  int sample_rate_ = 0;
  std::uint64_t excerpts_ = 0;
};

}  // namespace

Dictionary learn(Engine& engine, std::span<const Audio> recordings, const Settings& settings,
                 int sample_rate) {
  Learner learner(engine, settings, sample_rate);
  check_each_input(std::ssize(recordings), "recording", [&](Index i) {
    const Audio& recording = recordings[i];
    check_audio(recording);
    auto position = recording.samples.begin();
    learner.add(recording.sample_rate, recording.channels, [&](Index frames) {
      const auto begin = position;
      position += std::min<Index>(frames * recording.channels, recording.samples.end() - position);
      return Audio{recording.sample_rate, recording.channels, {begin, position}};
    });
  });
  return learner.finish();
}

Dictionary learn_from_files(Engine& engine, const std::vector<std::filesystem::path>& inputs,
                            const Settings& settings,
                            const std::function<void(const TrackReport&)>& report,
                            int sample_rate) {
  Learner learner(engine, settings, sample_rate);
  for (const Track& track : find_tracks(inputs, {})) {
    const std::string prefix = track.input.string() + ": ";
    std::string error;
    try {
      if (!track.problem.empty()) throw InputError(track.problem);
      AudioReader reader(track.input);
      learner.add(reader.sample_rate(), reader.channels(),
                  [&](Index frames) { return reader.read(frames); });
    } catch (const InputError& failure) {
      error = failure.what();
      if (!error.starts_with(prefix)) error.insert(0, prefix);
    }
    if (report) report({track.input, {}, {}, error});
  }
  return learner.finish();
}

}  // namespace unweave
