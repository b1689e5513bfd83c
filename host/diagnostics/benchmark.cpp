#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <functional>
#include <limits>

#include "host/backends.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "host/factorization/fit.hpp"
#include "host/metrics/bss_eval.hpp"
#include "host/names.hpp"
#include "host/transforms/framing.hpp"
#include "unweave/diagnostics.hpp"

namespace unweave {
namespace {

constexpr int kRate = 44100;

/// Times work whose input is already on the back end.
double best_seconds(Backend& backend, const std::function<void()>& work) {
  constexpr int kRuns = 3;
  work();
  backend.wait();
  double best = std::numeric_limits<double>::infinity();
  for (int run = 0; run < kRuns; ++run) {
    const auto start = std::chrono::steady_clock::now();
    work();
    backend.wait();
    best = std::min(
        best, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return best;
}

Batch music(Backend& backend, Index samples) {
  Matrix signal(1, samples);
  signal.values = synthetic_mixture(kRate, samples).samples;
  return backend.upload({signal});
}

struct Workload {
  std::string name;
  std::function<BenchmarkResult(Engine::State&)> run;
};

/// From a random start to the last iteration, on one spectrogram.
Workload factorization(const std::string& name, Divergence divergence, Shape shape, ModelSize size,
                       Index iterations) {
  return {name, [=](Engine::State& state) {
            Backend& backend = *state.backend;
            const Index window = std::max<Index>(2 * (shape.cols - 1), 1024);
            const Index samples = (shape.rows - 1) * window / 4;
            const Batch spectra =
                backend.stft(music(backend, samples), hann_framing(window, window / 4));
            BinMap lowest_bins;
            for (Index f = 0; f < shape.cols; ++f) lowest_bins.add_output(f, {1});
            const Target target{backend.map_bins(backend.magnitudes(spectra, 1), lowest_bins),
                                divergence};
            backend.normalize_mean(target.magnitudes);
            const double seconds = best_seconds(backend, [&] {
              fit(backend, target, random_model(backend, target.magnitudes, size, 1, 0),
                  {iterations});
            });
            // KL takes four products in an iteration. Euclidean NMF never forms Λ, and takes two.
            const Index flops = (divergence == Divergence::kl ? 8 : 4) * shape.rows * shape.cols *
                                size.components * size.lags * size.shifts * iterations;
            return BenchmarkResult{name,
                                   fmt::format("{} bins x {} frames, {}, {} iterations", shape.cols,
                                               shape.rows, describe(size), iterations),
                                   seconds, static_cast<double>(samples) / kRate,
                                   static_cast<double>(flops)};
          }};
}

BenchmarkResult stft_round_trip(Engine::State& state) {
  Backend& backend = *state.backend;
  constexpr Index kSeconds = 60;
  const Batch signal = music(backend, kSeconds * kRate);
  const Framing framing = hann_framing(2048, 512);
  const double seconds = best_seconds(
      backend, [&] { backend.istft(backend.stft(signal, framing), framing, signal.shapes()); });
  return {"stft", "there and back, window 2048, hop 512", seconds, kSeconds, 0};
}

BenchmarkResult scoring(Engine::State& state) {
  constexpr Index kSources = 4;
  constexpr int kSpeechRate = 16000;
  constexpr Index kSeconds = 8;
  std::vector<Audio> voices;
  for (Index j = 0; j < kSources; ++j)
    voices.push_back({kSpeechRate, 1, synthetic_voice(kSpeechRate, kSeconds * kSpeechRate, j)});
  std::vector<Audio> guesses = voices;
  std::vector<Excerpt> references;
  std::vector<Excerpt> estimates;
  for (Index j = 0; j < kSources; ++j) {
    for (Index i = 0; i < voices[j].frames(); ++i)
      guesses[j].samples[i] =
          std::tanh(voices[j].samples[i] + 0.2F * voices[kSources - 1 - j].samples[i]);
    references.push_back(excerpt_of(voices[j]));
    estimates.push_back(excerpt_of(guesses[j]));
  }
  const double seconds = best_seconds(*state.backend, [&] {
    BssEval(state.workers, references, estimates, false, 512).best_order();
  });
  return {"bss-eval", "4 sources at 16 kHz, 512 taps, best order; always on the CPU",
          seconds,    kSeconds,
          0,          true};
}

std::vector<Workload> workloads() {
  return {factorization("nmf-kl", Divergence::kl, {2584, 1025}, {16}, 100),
          factorization("nmf-kl-wide", Divergence::kl, {2584, 1025}, {64}, 100),
          factorization("nmf-kl-clip", Divergence::kl, {313, 513}, {8}, 100),
          factorization("nmf-euclid", Divergence::euclidean, {2584, 1025}, {16}, 100),
          factorization("nmfd", Divergence::kl, {1292, 1025}, {8, 10}, 20),
          factorization("nmf2d", Divergence::kl, {400, 175}, {2, 7, 24}, 20),
          {"stft", stft_round_trip},
          {"bss-eval", scoring}};
}

}  // namespace

std::vector<std::string> benchmark_workloads() {
  return names_of(workloads());
}

BenchmarkResult run_benchmark(Engine& engine, const std::string& workload) {
  return find_named(workloads(), workload, "a workload").run(engine.state());
}

}  // namespace unweave
