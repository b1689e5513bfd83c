// Which recordings are taken for microphones in a room.
#include "host/diagnostics/synthetic.hpp"
#include "host/io/audio/signals.hpp"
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
  const Separation separation = expect_stems_add_up(mixture, "sources=2");
  EXPECT_EQ(separation.method, "array");
  expect_mentions(separation.reason, {"phase", "room"});
}

TEST_F(Recognition, MusicWithSuchPhasesIsAMix) {
  const Audio music = without_delay(synthetic_mixture(kRate, kFrames).samples, 1);
  EXPECT_NE(expect_stems_add_up(music, "iterations=4").method, "array");
}

TEST_F(Recognition, AVoiceInTheMiddleShowsAMixWhateverDelaysTheRestHas) {
  Audio episode = room_of(2, 2, 40).mixture;
  for (const float sample : synthetic_voice(kRate, 10 * kFrames, 1))
    episode.samples.insert(episode.samples.end(), 2, sample);
  EXPECT_EQ(expect_stems_add_up(episode, "iterations=2").reason.find("as at microphones"),
            std::string::npos);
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

TEST_F(Recognition, SpeechGainsFromTheMicrophonesOfARoom) {
  const std::string path =
      "/usr/share/pocketsphinx/test/data/librivox/sense_and_sensibility_01_austen_64kb-0870.wav";
  if (!std::filesystem::exists(path)) GTEST_SKIP() << "it takes pocketsphinx-testdata";
  const Audio voice = read_audio(path);
  std::vector<float> noise(voice.samples.size());
  for (std::size_t i = 0; i < noise.size(); ++i) noise[i] = 0.2F * (random_unit(3, i) - 0.5F);
  const SyntheticRoom room = synthetic_room(voice.sample_rate, {voice.samples, noise}, 6, 0.008, 0);
  const auto first = [](const Audio& audio) {
    return channel_of(audio.samples, audio.channels, 0, 1).values;
  };
  const auto speech_db = [&](const Separation& found) {
    return snr_db(first(found.stems[0].audio), first(room.images[0]));
  };
  const Separation with_all = expect_stems_add_up(room.mixture, "method=speech strength=1");
  expect_mentions(with_all.reason, {"beamformer"});
  const Separation with_one =
      expect_stems_add_up({voice.sample_rate, 1, first(room.mixture)}, "method=speech strength=1");
  EXPECT_EQ(with_one.reason, "");
  EXPECT_GT(speech_db(with_all), speech_db(with_one) + 1);
  EXPECT_EQ(expect_stems_add_up(room.mixture, "method=speech strength=0").stems[0].audio.samples,
            room.mixture.samples);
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
