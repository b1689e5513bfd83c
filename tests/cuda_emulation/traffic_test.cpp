// What an iteration asks of a large GPU's memory. Only the trace build can count it.
#include <iostream>

#include "host/analysis/factorization/fit.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "tests/cuda_emulation/fixture.hpp"

namespace unweave {
namespace {

struct PerBin {
  double bytes;
  double coalescing;  ///< the part of the sectors' bytes that was asked for
};

/// Without what a call does once, such as transposing V.
PerBin count_iteration(Backend& backend, const std::vector<Shape>& shapes, Index rank) {
  const Batch v = backend.upload(random_matrices(shapes, 1));
  const Model model = random_model(backend, v, {rank}, 1, 0);
  backend.wait();
  const auto traffic = [&](Index iterations) {
    return emulation::traffic_of([&] {
      backend.update_factors({v}, model, iterations);
      backend.wait();
    });
  };
  const emulation::Traffic none = traffic(0);
  const emulation::Traffic one = traffic(1);
  const auto bytes = static_cast<double>(one.bytes - none.bytes);
  const PerBin result{bytes / static_cast<double>(v.size() * shapes[0].rows * shapes[0].cols),
                      bytes / static_cast<double>(one.sector_bytes - none.sector_bytes)};
  std::cout << "rank " << rank << ": " << result.bytes << " bytes for each bin, coalescing "
            << result.coalescing << "\n";
  return result;
}

using TrafficOfOneLongClip = LargeGpu;
using TrafficOfABatch = Emulated;

TEST_F(TrafficOfOneLongClip, KlAtRank16MovesAtMost12BytesForEachBin) {
  const PerBin traffic = count_iteration(backend, {{2584, 1025}}, 16);
  EXPECT_GE(traffic.bytes, 8) << "V is read for each factor";
  EXPECT_LE(traffic.bytes, 12);
  EXPECT_GE(traffic.coalescing, 0.85);
}

TEST_F(TrafficOfABatch, KlMovesLittleMoreThanTheSpectrogram) {
  for (const auto& [rank, most_bytes] : {std::pair(8, 10.0), {16, 12.0}, {24, 13.0}}) {
    const PerBin traffic = count_iteration(backend, std::vector(4, Shape{313, 513}), rank);
    EXPECT_GE(traffic.bytes, 8);
    EXPECT_LE(traffic.bytes, most_bytes);
    EXPECT_GE(traffic.coalescing, 0.85);
  }
}

// For the estimate in docs/gpu-performance.md. It is too slow for every run.
TEST_F(TrafficOfABatch, DISABLED_AutoMovesLessThan200MegabytesForASecondOfAudio) {
  constexpr int kSeconds = 2;
  const Audio clip = synthetic_mixture(16000, Index{kSeconds} * 16000);
  const emulation::Traffic traffic = emulation::traffic_of([&] { engine.separate(clip); });
  std::cout << traffic.bytes / kSeconds << " bytes for each second\n";
  EXPECT_LT(traffic.bytes / kSeconds, 200'000'000);
}

}  // namespace
}  // namespace unweave
