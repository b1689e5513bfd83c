// Reduced precision on the emulated GPU's tensor cores.
#include <iostream>

#include "host/analysis/factorization/fit.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "host/diagnostics/synthetic_room.hpp"
#include "tests/cuda_emulation/fixture.hpp"
#include "tests/support/checks.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

Engine reduced_engine() {
  return Engine({.backend = "cuda", .precision = "reduced"});
}

using Reduced = Emulated;

TEST_F(Reduced, KernelsOnTensorCoresMatchTheReference) {
  Engine reduced = reduced_engine();
  counters() = {};
  expect_checks_pass(kernel_checks(), reduced);
  EXPECT_GT(counters().matrix_instructions, 0);
}

TEST_F(Reduced, StemsAreWithin30DbOfTheReference) {
  Engine reduced = reduced_engine();
  Engine reference({.backend = "reference"});
  const Audio mono = synthetic_mixture(4000, 6000);
  const Audio room = synthetic_room(4000, 4000, 2, 3).mixture;
  for (const auto& [clip, text] :
       {std::pair(&mono, "method=auto window=256"),
        {&mono, "method=nmf window=256"},
        {&mono, "method=nmfd window=256 iterations=20 components=4 restarts=1"},
        {&room, "method=array window=128 sources=2 iterations=10"}}) {
    counters() = {};
    const Separation actual = reduced.separate(*clip, settings_of(text));
    EXPECT_GT(counters().matrix_instructions, 0) << text;
    const Separation expected = reference.separate(*clip, settings_of(text));
    for (std::size_t n = 0; n < expected.stems.size(); ++n) {
      const double db = snr_db(actual.stems[n].audio.samples, expected.stems[n].audio.samples);
      std::cout << text << ": " << db << " dB\n";
      EXPECT_GT(db, 30) << text;
    }
  }
}

TEST_F(Reduced, RestartsThatShareTheirTileHaveTheBitsOfOneAlone) {
  ASSERT_TRUE(backend.reduce_precision(true));
  const Batch v = backend.upload(random_matrices({{530, 20}}, 1));
  const auto templates = [&](const std::vector<Index>& runs) {
    const Model model = random_model(backend, v, {20}, 2, 0).select(runs);
    backend.update_factors({v.repeat(std::ssize(runs))}, model, 2);
    return backend.download(model.templates).back().values;
  };
  EXPECT_EQ(templates({0, 1}), templates({1}));
}

TEST_F(Reduced, TensorCoresThatDisagreeAreRefusedAndNotHidden) {
  controls().has_faulty_tensor_cores = true;
  for (const std::string name : {"cuda", "auto"}) {
    expect_error<BackendError>([&] { Engine({.backend = name, .precision = "reduced"}); },
                               {"--precision reduced is refused", "--precision single"});
  }
}

TEST_F(Reduced, AGpuWithoutTf32StaysInSinglePrecision) {
  controls().compute_major = 7;
  const Audio clip = synthetic_mixture(2000, 1500);
  const Settings settings = settings_of("method=nmf components=2 iterations=2 restarts=1");
  EXPECT_EQ(reduced_engine().separate(clip, settings).stems[0].audio.samples,
            engine.separate(clip, settings).stems[0].audio.samples);
}

}  // namespace
}  // namespace unweave
