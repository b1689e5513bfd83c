#include <fmt/format.h>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/backends.hpp"
#include "host/diagnostics/synthetic_room.hpp"
#include "host/diagnostics/workloads.hpp"
#include "host/io/audio/signals.hpp"
#include "host/methods/rooms/clusters.hpp"
#include "host/methods/rooms/models.hpp"
#include "host/methods/rooms/scene.hpp"

namespace unweave {
namespace {

constexpr int kRate = 16000;
constexpr Index kSeconds = 8;

using Prepare = std::function<std::function<void()>(Backend&, const Whitened&)>;

/// What one iteration takes for each bin of each frame. Flops count only the matrix products.
struct Cost {
  Index flops;
  Index floats;
};

Workload on_array(const std::string& name, const std::string& sizes, int microphones, Index window,
                  Index iterations, Cost cost, const Prepare& prepare) {
  const Framing framing = hann_framing(window, window / 4);
  const auto steps =
      static_cast<double>(framing.bins() * framing.frames(kSeconds * kRate) * iterations);
  return {.name = name,
          .description =
              fmt::format("{} microphones, {} bins x {} frames, {}, {} iterations", microphones,
                          framing.bins(), framing.frames(kSeconds * kRate), sizes, iterations),
          .prepare =
              [=](Engine& engine, Index batch) {
                Backend& backend = *engine.state().backend;
                const Audio clip = synthetic_room(kRate, kSeconds * kRate, 2, microphones).mixture;
                std::vector<Matrix> signals(batch * microphones);
                for (Index i = 0; i < std::ssize(signals); ++i)
                  signals[i] = channel_of(clip.samples, clip.channels, i % microphones, 1);
                return prepare(backend,
                               whitened(backend, backend.stft(backend.upload(signals), framing),
                                        microphones, microphones));
              },
          .audio_seconds = kSeconds,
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

Workload separation(Index iterations) {
  const auto prepare = [=](Engine& engine, Index batch) {
    Settings settings;
    settings.method = "array";
    settings.iterations = iterations;
    return [&engine, settings,
            clips = std::vector(batch, synthetic_room(kRate, kSeconds * kRate, 2, 4).mixture)] {
      engine.separate(clips, settings);
    };
  };
  return {.name = "array",
          .description =
              fmt::format("8 s of 4 microphones, samples to 2 stems, {} iterations", iterations),
          .prepare = prepare,
          .audio_seconds = kSeconds};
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
            audio = synthetic_meeting(kRate, batch * kMeetingSeconds * kRate, turns, 7).mixture] {
      engine.separate_speakers(audio, turns, settings);
    };
  };
  return {.name = "gss",
          .description = fmt::format("30 s of 7 microphones, samples to 4 speakers, {} iterations",
                                     iterations),
          .prepare = prepare,
          .audio_seconds = kMeetingSeconds};
}

Workload refinement(Index iterations) {
  const auto prepare = [=](Engine& engine, Index batch) {
    const SyntheticRoom room = synthetic_room(kRate, batch * kSeconds * kRate, 2, 4);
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
          .audio_seconds = kSeconds};
}

}  // namespace

std::vector<Workload> array_workloads(Index iterations) {
  const auto or_else = [&](Index own) { return iterations > 0 ? iterations : own; };
  return {clustering(or_else(30)), multichannel_nmf(or_else(50)), prediction(or_else(3)),
          separation(or_else(30)), meeting(or_else(5)),           refinement(or_else(4))};
}

}  // namespace unweave
