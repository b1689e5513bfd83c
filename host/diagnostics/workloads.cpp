#include "host/diagnostics/workloads.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/analysis/factorization/fit.hpp"
#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/core/backends.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "host/scoring/metrics/bss_eval.hpp"

namespace unweave {
namespace {

constexpr int kMusicRate = 44100;
constexpr int kSpeechRate = 16000;
constexpr Index kClipSeconds = 8;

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
      voices[j] = {kSpeechRate, 1, synthetic_voice(kSpeechRate, kClipSeconds * kSpeechRate, j)};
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

/// With the transfers and the host's own part, which the other workloads leave out.
Workload separation(const std::string& name, const std::string& method, Index iterations) {
  const auto prepare = [=](Engine& engine, Index batch) {
    Settings settings;
    settings.method = method;
    if (iterations > 0) settings.iterations = iterations;
    return
        [&engine, settings,
         clips = std::vector(batch, synthetic_mixture(kSpeechRate, kClipSeconds * kSpeechRate))] {
          engine.separate(clips, settings);
        };
  };
  return {.name = name,
          .description = "8 s at 16 kHz, samples to stems by " + method +
                         (iterations > 0 ? fmt::format(", {} iterations", iterations) : ""),
          .prepare = prepare,
          .audio_seconds = kClipSeconds,
          .fuses = method == "auto"};
}

}  // namespace

std::vector<Workload> workloads(Index iterations) {
  const Index plain = iterations > 0 ? iterations : 100;
  const Index lagged = iterations > 0 ? iterations : 20;
  std::vector all = {factorization("nmf-kl", Divergence::kl, {2584, 1025}, {16}, plain),
                     factorization("nmf-kl-wide", Divergence::kl, {2584, 1025}, {64}, plain),
                     factorization("nmf-kl-clip", Divergence::kl, {313, 513}, {8}, plain),
                     factorization("nmf-euclid", Divergence::euclidean, {2584, 1025}, {16}, plain),
                     factorization("nmfd", Divergence::kl, {1292, 1025}, {8, 10}, lagged),
                     factorization("nmf2d", Divergence::kl, {400, 175}, {2, 7, 24}, lagged),
                     stft_round_trip(),
                     scoring(),
                     separation("separate", "auto", iterations),
                     separation("snmf2d", "snmf2d", iterations)};
  std::ranges::move(array_workloads(iterations), std::back_inserter(all));
  return all;
}

}  // namespace unweave
