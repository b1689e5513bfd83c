#include "tests/support/tensors.hpp"

#include <gtest/gtest.h>

#include "host/core/backends.hpp"
#include "host/diagnostics/synthetic_room.hpp"
#include "host/system/names.hpp"
#include "tests/support/checks.hpp"

namespace unweave {

std::vector<Separation> expect_tensors_as_host(Engine& engine, const std::vector<Audio>& clips,
                                               const std::string& settings) {
  SCOPED_TRACE(settings);
  const std::vector<std::string> names = stem_names(settings_of(settings));
  const std::vector<Separation> on_host = engine.separate(clips, settings_of(settings));
  const TensorStems found = separate_as_tensors(engine, clips, settings_of(settings));
  const Index frames = std::ranges::max(clips, {}, &Audio::frames).frames();
  std::vector<float> expected(found.stems.values.size());
  for (Index clip = 0; clip < std::ssize(clips); ++clip) {
    const Separation& own = found.separations[clip];
    EXPECT_EQ(names_of(own.stems), names_of(on_host[clip].stems));
    EXPECT_EQ(own.method, on_host[clip].method);
    EXPECT_EQ(own.warnings, on_host[clip].warnings);
    EXPECT_EQ(own.signs.size(), on_host[clip].signs.size());
    // fmax passes over a NaN.
    EXPECT_NEAR(std::fmax(own.confidence, -1), std::fmax(on_host[clip].confidence, -1), 0.0015);
    for (const auto& [name, audio] : on_host[clip].stems) {
      const Index slot =
          clip * std::ssize(names) + (std::ranges::find(names, name) - names.begin());
      for (Index i = 0; i < std::ssize(audio.samples); ++i)
        expected[(slot * audio.channels + i % audio.channels) * frames + i / audio.channels] =
            audio.samples[i];
    }
  }
  EXPECT_GT(snr_db(found.stems.values, expected), 120);
  return found.separations;
}

void expect_guided_tensors_as_host(Engine& engine) {
  constexpr Index kFrames = 12'000;
  Backend& backend = *engine.state().backend;
  const std::vector<Turn> turns = {{"b", 0.1, 0.9}, {"a", 0.6, 1.5}, {"b", 2.7, 3}};
  const SyntheticRoom room = synthetic_meeting(4000, kFrames, turns, 3);
  const DeviceArray samples = padded_batch(backend, {room.mixture});
  const auto expect_as = [&](const Separation& on_host, const TensorGuides& guides,
                             const Settings& settings) {
    const Index channels = on_host.stems[0].audio.channels;
    const DeviceArray stems(backend,
                            {1, std::ssize(stem_names(settings, guides)), channels, kFrames});
    const Separation found =
        separate_into(engine, {samples.input(), {4000}, {}, guides}, stems.output(), settings)
            .front();
    ASSERT_EQ(names_of(found.stems), names_of(on_host.stems));
    EXPECT_EQ(found.reason, on_host.reason);
    EXPECT_NEAR(found.confidence, on_host.confidence, 0.002);
    std::vector<Audio> wanted(on_host.stems.size());
    std::ranges::transform(on_host.stems, wanted.begin(), &Stem::audio);
    std::vector<float> values = padded_batch(backend, wanted).read().values;
    values.resize(stems.read().values.size());
    EXPECT_GT(snr_db(stems.read().values, values), 100) << found.method;
  };
  const Settings of_gss =
      settings_of("window=64 lags=2 iterations=2 stretch=1 context=0.2 margin=0.05");
  expect_as(engine.separate_speakers(room.mixture, turns, of_gss), {.turns = {turns}}, of_gss);

  const std::vector<Stem> rough = rough_estimates(room);
  const DeviceArray estimates = padded_batch(backend, {rough[0].audio, rough[1].audio});
  const Settings of_refine = settings_of("window=64 iterations=2");
  expect_as(engine.refine(room.mixture, rough, of_refine),
            {.names = names_of(rough),
             .estimates = {estimates.data(), {1, 2, rough[0].audio.channels, kFrames}}},
            of_refine);
}

}  // namespace unweave
