#include "host/diagnostics/workloads.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/analysis/factorization/fit.hpp"
#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/core/backends.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "host/diagnostics/synthetic_room.hpp"
#include "host/io/audio/signals.hpp"
#include "host/methods/rooms/clusters.hpp"
#include "host/methods/rooms/models.hpp"
#include "host/methods/rooms/scene.hpp"
#include "host/scoring/metrics/bss_eval.hpp"

namespace unweave {
namespace {

constexpr int kMusicRate = 44100;
constexpr int kSpeechRate = 16000;
constexpr Index kClipSeconds = 8;
constexpr Index kClipFrames = kClipSeconds * kSpeechRate;

Batch music(Backend& backend, Index samples) {
  Matrix signal(1, samples);
  signal.values = synthetic_mixture(kMusicRate, samples).samples;
  return backend.upload({signal});
}

/// From a random start to the last iteration. Each input has its own copy of the spectrogram.
Workload factorization(const std::string& name, Divergence divergence, Shape shape, ModelSize size,
                       Index iterations) {
  const Index window = std::max<Index>(2 * (shape.cols - 1), 1024);
  const Index samples = (shape.rows - 1) * window / 4;
  const auto prepare = [=](Engine& engine, Index batch) {
    Backend& backend = *engine.state().backend;
    const Batch spectra = backend.stft(music(backend, samples), hann_framing(window, window / 4));
    BinMap lowest_bins;
    for (Index f = 0; f < shape.cols; ++f) lowest_bins.add_output(f, {1});
    const Batch v = backend.map_bins(backend.magnitudes(spectra, 1).repeat(batch), lowest_bins);
    backend.normalize_mean(v);
    return [=, &backend] {
      fit(backend, {v, divergence}, random_model(backend, v, size, 1, 0), {iterations});
    };
  };
  const Index terms = size.components * size.lags * size.shifts;
  const auto updated_bins = static_cast<double>(2 * shape.rows * shape.cols * iterations);
  const bool kl = divergence == Divergence::kl;
  return {.name = name,
          .description = fmt::format("{} bins x {} frames, {}, {} iterations", shape.cols,
                                     shape.rows, describe(size), iterations),
          .prepare = prepare,
          .audio_seconds = static_cast<double>(samples) / kMusicRate,
          // A KL update takes two products. A Euclidean one never forms Λ, and takes one.
          .flops = updated_bins * static_cast<double>((kl ? 4 : 2) * terms),
          .bytes = updated_bins * sizeof(float),
          .fuses = kl && terms <= kMostFusedTerms};
}

Workload stft_round_trip() {
  constexpr Index kSeconds = 60;
  const auto prepare = [](Engine& engine, Index batch) {
    Backend& backend = *engine.state().backend;
    return [&backend, framing = hann_framing(2048, 512),
            signals = copy_of(backend, music(backend, kSeconds * kMusicRate).repeat(batch))] {
      backend.istft(backend.stft(signals, framing), framing, signals.shapes());
    };
  };
  // The samples and the spectra, four times as many floats, are each written once and read once.
  return {"stft", "there and back, window 2048, hop 512",         prepare, kSeconds,
          0,      2.0 * 5 * sizeof(float) * kSeconds * kMusicRate};
}

Workload scoring() {
  const auto prepare = [](Engine& engine, Index /*batch*/) {
    constexpr Index kSources = 4;
    std::vector<Audio> voices(kSources);
    for (Index j = 0; j < kSources; ++j)
      voices[j] = {kSpeechRate, 1, synthetic_voice(kSpeechRate, kClipFrames, j)};
    std::vector<Audio> guesses = voices;
    for (Index j = 0; j < kSources; ++j) {
      for (Index i = 0; i < voices[j].frames(); ++i)
        guesses[j].samples[i] =
            std::tanh(voices[j].samples[i] + 0.2F * voices[kSources - 1 - j].samples[i]);
    }
    return [&engine, voices, guesses] {
      std::vector<AudioSource> references;
      std::vector<AudioSource> estimates;
      for (Index j = 0; j < kSources; ++j) {
        references.push_back(view_of(voices[j]));
        estimates.push_back(view_of(guesses[j]));
      }
      BssEval(engine.state().workers, references, estimates, false, 512).best_order();
    };
  };
  return {.name = "bss-eval",
          .description =
              "4 sources at 16 kHz, 512 taps, best order; always on the CPU, and in no batch",
          .prepare = prepare,
          .audio_seconds = kClipSeconds,
          .on_host = true};
}

/// With the transfers and the host's own part, which the workloads of single operations leave out.
auto separating(Audio (*clip)(), const std::string& method, Index iterations) {
  Settings settings;
  settings.method = method;
  if (iterations > 0) settings.iterations = iterations;
  return [=](Engine& engine, Index batch) {
    return [&engine, settings, clips = std::vector(batch, clip())] {
      engine.separate(clips, settings);
    };
  };
}

Workload separation(const std::string& name, const std::string& method, Index iterations) {
  const auto clip = [] { return synthetic_mixture(kSpeechRate, kClipFrames); };
  return {.name = name,
          .description = "8 s at 16 kHz, samples to stems by " + method +
                         (iterations > 0 ? fmt::format(", {} iterations", iterations) : ""),
          .prepare = separating(clip, method, iterations),
          .audio_seconds = kClipSeconds,
          .fuses = method == "auto"};
}

using Prepare = std::function<std::function<void()>(Backend&, const Whitened&)>;

/// What one iteration takes for each bin of each frame. Flops count only the matrix products.
struct Cost {
  Index flops;
  Index floats;
};

Workload on_array(const std::string& name, const std::string& sizes, int microphones, Index window,
                  Index iterations, Cost cost, const Prepare& prepare) {
  const Framing framing = hann_framing(window, window / 4);
  const auto steps = static_cast<double>(framing.bins() * framing.frames(kClipFrames) * iterations);
  return {.name = name,
          .description =
              fmt::format("{} microphones, {} bins x {} frames, {}, {} iterations", microphones,
                          framing.bins(), framing.frames(kClipFrames), sizes, iterations),
          .prepare =
              [=](Engine& engine, Index batch) {
                Backend& backend = *engine.state().backend;
                const Audio clip = synthetic_room(kSpeechRate, kClipFrames, 2, microphones).mixture;
                std::vector<Matrix> signals(batch * microphones);
                for (Index i = 0; i < std::ssize(signals); ++i)
                  signals[i] = channel_of(clip.samples, clip.channels, i % microphones, 1);
                return prepare(backend,
                               whitened(backend, backend.stft(backend.upload(signals), framing),
                                        microphones, microphones));
              },
          .audio_seconds = kClipSeconds,
          .flops = steps * static_cast<double>(cost.flops),
          .bytes = steps * static_cast<double>(cost.floats) * sizeof(float)};
}

Workload clustering(Index iterations) {
  constexpr Index kSize = 4;
  constexpr Index kClasses = 4;
  return on_array("cacgmm", "4 classes", kSize, 2048, iterations, {4 * kClasses * kSize * kSize, 0},
                  [=](Backend& backend, const Whitened& array) {
                    const Batch masks = random_masks(backend, array, kClasses, 0);
                    const Clusters clusters{masks, backend.zeros(with_cols(masks, kSize * kSize)),
                                            kClasses, kSize};
                    return
                        [=, &backend] { backend.cluster(array, clusters, {}, iterations, true); };
                  });
}

Workload multichannel_nmf(Index iterations) {
  constexpr Index kSize = 4;
  constexpr Index kClasses = 2;
  constexpr Index kComponents = 8;
  // The covariances, the outputs, seven products with the factors, and nine with the loadings.
  constexpr Index kProducts =
      (kSize + 4) * kSize * kSize + kClasses * (7 * kComponents + 9 * kSize);
  return on_array(
      "fastmnmf", "2 sources of rank 8", kSize, 2048, iterations,
      {2 * kProducts, 4 * kSize + 4 * kClasses}, [=](Backend& backend, const Whitened& array) {
        return [=, &backend] {
          DiagonalModel model =
              principal_model(backend, array, circular_loadings(kClasses, kSize, 0.01F));
          add_random_factors(backend, model, kComponents, 0);
          for (Index i = 0; i < iterations; ++i) {
            backend.update_demixing(array, model, true);
            backend.update_variances(model);
          }
        };
      });
}

Workload prediction(Index iterations) {
  constexpr Index kSize = 8;
  constexpr Index kTaps = 10;
  constexpr Index kRows = 2 * kSize * (kTaps + 1);
  // Half of the stack's Gram matrix, and the filter.
  return on_array("wpe", "10 taps", kSize, 512, iterations, {kRows * (kRows + 4 * kSize), 0},
                  [=](Backend& backend, const Whitened& array) {
                    return [=, &backend] { backend.dereverberate(array, {kTaps, 3, iterations}); };
                  });
}

Workload room_separation(Index iterations) {
  const auto clip = [] { return synthetic_room(kSpeechRate, kClipFrames, 2, 4).mixture; };
  return {.name = "array",
          .description =
              fmt::format("8 s of 4 microphones, samples to 2 stems, {} iterations", iterations),
          .prepare = separating(clip, "array", iterations),
          .audio_seconds = kClipSeconds};
}

/// Four speakers who take turns of 3 s, each overlapping the last by a third.
Workload meeting(Index iterations) {
  constexpr Index kMeetingSeconds = 30;
  const auto prepare = [=](Engine& engine, Index batch) {
    std::vector<Turn> turns;
    for (Index start = 0; start < batch * kMeetingSeconds; start += 2) {
      turns.push_back({std::to_string(start / 2 % 4), static_cast<double>(start),
                       static_cast<double>(std::min(start + 3, batch * kMeetingSeconds))});
    }
    Settings settings;
    settings.iterations = iterations;
    return [&engine, settings, turns,
            audio = synthetic_meeting(kSpeechRate, batch * kMeetingSeconds * kSpeechRate, turns, 7)
                        .mixture] { engine.separate_speakers(audio, turns, settings); };
  };
  return {.name = "gss",
          .description = fmt::format("30 s of 7 microphones, samples to 4 speakers, {} iterations",
                                     iterations),
          .prepare = prepare,
          .audio_seconds = kMeetingSeconds};
}

Workload refinement(Index iterations) {
  const auto prepare = [=](Engine& engine, Index batch) {
    const SyntheticRoom room = synthetic_room(kSpeechRate, batch * kClipFrames, 2, 4);
    Settings settings;
    settings.iterations = iterations;
    return [&engine, settings, mixture = room.mixture, estimates = rough_estimates(room)] {
      engine.refine(mixture, estimates, settings);
    };
  };
  return {.name = "refine",
          .description = fmt::format(
              "8 s of 4 microphones, 2 rough stems to better ones, {} iterations", iterations),
          .prepare = prepare,
          .audio_seconds = kClipSeconds};
}

}  // namespace

std::vector<Workload> workloads(Index iterations) {
  const auto or_else = [&](Index own) { return iterations > 0 ? iterations : own; };
  const Index plain = or_else(100);
  const Index lagged = or_else(20);
  return {factorization("nmf-kl", Divergence::kl, {2584, 1025}, {16}, plain),
          factorization("nmf-kl-wide", Divergence::kl, {2584, 1025}, {64}, plain),
          factorization("nmf-kl-clip", Divergence::kl, {313, 513}, {8}, plain),
          factorization("nmf-euclid", Divergence::euclidean, {2584, 1025}, {16}, plain),
          factorization("nmfd", Divergence::kl, {1292, 1025}, {8, 10}, lagged),
          factorization("nmf2d", Divergence::kl, {400, 175}, {2, 7, 24}, lagged),
          stft_round_trip(),
          scoring(),
          separation("separate", "auto", iterations),
          separation("snmf2d", "snmf2d", iterations),
          clustering(or_else(30)),
          multichannel_nmf(or_else(50)),
          prediction(or_else(3)),
          room_separation(or_else(30)),
          meeting(or_else(5)),
          refinement(or_else(4))};
}

}  // namespace unweave
