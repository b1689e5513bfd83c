// Which recordings `auto` takes for microphones in a room.
#include "host/diagnostics/synthetic.hpp"
#include "kernels/random.hpp"
#include "tests/host/room_fixture.hpp"

namespace unweave {
namespace {

constexpr Index kFrames = Index{6} * kRate;

class Recognition : public Separating {
 protected:
  /// It reaches both microphones at once and equally, and only its echoes differ between them.
  static Audio without_delay(const std::vector<float>& sound, std::uint64_t seed) {
    constexpr int kEchoes = 40;
    Audio image{kRate, 2, std::vector<float>(2 * sound.size())};
    for (int n = 0; n < 2 * kEchoes; ++n) {
      const std::uint64_t own = derive_seed(seed, n);
      const std::size_t lag =
          n < 2 ? 0 : std::llround(kRate * (0.002 + 0.02 * random_unit(own, 0)));
      const float gain = n < 2 ? 1 : 0.5F * (random_unit(own, 1) - 0.5F);
      for (std::size_t i = lag; i < sound.size(); ++i)
        image.samples[2 * i + n % 2] += gain * sound[i - lag];
    }
    return image;
  }
};

TEST_F(Recognition, TalkersWhoCauseNoDelayAreARoomByTheirPhases) {
  const std::vector<Audio> images = {without_delay(synthetic_voice(kRate, kFrames, 1), 1),
                                     without_delay(synthetic_voice(kRate, kFrames, 2), 2)};
  Audio mixture = images[0];
  std::ranges::transform(mixture.samples, images[1].samples, mixture.samples.begin(), std::plus());
  const Separation separation = expect_stems_add_up(mixture, "");
  EXPECT_EQ(separation.method, "array");
  expect_mentions(separation.reason, {"phase", "room"});
}

TEST_F(Recognition, MusicWithSuchPhasesIsAMix) {
  const Audio music = without_delay(synthetic_mixture(kRate, kFrames).samples, 1);
  EXPECT_NE(expect_stems_add_up(music, "iterations=4").method, "array");
}

TEST_F(Recognition, TheTwoSidesOfACallAreNoRoom) {
  for (std::uint64_t seed = 0; seed < 4; ++seed) {
    const std::vector<float> near = synthetic_talker(kRate, 3 * kFrames, derive_seed(seed, 0));
    const std::vector<float> far = synthetic_talker(kRate, 3 * kFrames, derive_seed(seed, 1));
    Audio call{kRate, 2, {}};
    for (std::size_t i = 0; i < near.size(); ++i)
      call.samples.insert(call.samples.end(), {near[i], far[i]});
    EXPECT_NE(expect_stems_add_up(call, "iterations=1").method, "array") << seed;
  }
}

TEST_F(Recognition, AMicrophoneThatOnlyHissesIsLeftOutEvenIfItIsTheFirst) {
  for (const int channel : {0, 2}) {
    SyntheticRoom room = room_of(2, 4, 8);
    std::uint64_t drawn = 0;
    edit_channel(room.mixture, channel,
                 [&](const float*) { return random_unit(7, drawn++) - 0.5F; });
    Separation separation = expect_stems_add_up(room.mixture, "");
    EXPECT_EQ(separation.method, "array");
    EXPECT_EQ(separation.warnings,
              std::vector{"channel " + std::to_string(channel) + " gives only noise"});
    const auto silence = [](const float*) { return 0.0F; };
    for (Audio& image : room.images) edit_channel(image, channel, silence);
    for (Stem& stem : separation.stems) edit_channel(stem.audio, channel, silence);
    EXPECT_GT(least_sdr(separation, room.images), 12) << channel;
  }
}

}  // namespace
}  // namespace unweave
