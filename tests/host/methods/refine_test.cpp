// Another separator's stems as the guide.
#include "host/system/names.hpp"
#include "tests/host/meeting_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// These voices fill every bin, and are apart only within their short syllables.
constexpr const char* kWindow = "window=256 ";

class Refining : public Corpus {
 protected:
  Separation refine(const std::string& settings = "") {
    return engine.refine(room.mixture, guide, settings_of(kWindow + settings));
  }

  void write_guide(const std::string& pattern) {
    for (const Stem& stem : guide) {
      const fs::path path = folder / "guide" / fmt::format(fmt::runtime(pattern), stem.name);
      fs::create_directories(path.parent_path());
      write_audio(path, stem.audio);
    }
    write_audio(folder / "m.wav", room.mixture);
    job.inputs = {folder / "m.wav"};
    job.guide = folder / "guide";
    job.settings = settings_of(kWindow);
  }

  static SyntheticRoom duet(Index seconds) {
    return synthetic_meeting(kRate, seconds * kRate, {{"a", 0, INFINITY}, {"b", 0, INFINITY}}, 4);
  }

  SyntheticRoom room = duet(6);
  std::vector<Stem> guide = rough_estimates(room);
};

TEST_F(Refining, BothFiltersImproveOnTheGuideAndKeepItsNames) {
  const double rough = snr_db(guide[0].audio.samples, channel_in(room.images[0], 0).samples);
  for (const std::string settings : {"", "filter=beamformer"}) {
    const Separation separation = refine(settings);
    ASSERT_EQ(names_of(separation.stems), (Names{"talker_1", "talker_2"}));
    EXPECT_GT(snr_db(separation.stems[0].audio.samples, room.images[0].samples), rough + 3)
        << settings;
  }
  for (const std::string settings : {"", "remainder=stem", "filter=beamformer remainder=stem"})
    EXPECT_GT(snr_db(sum_of_stems(refine(settings)), room.mixture.samples), 100) << settings;
}

TEST_F(Refining, AnExcellentGuideIsKeptEvenInNoiseAndInOneChannel) {
  const auto worst = [&](const Separation& found) {
    const auto of = [&](std::size_t n) {
      return snr_db(channel_in(found.stems[n].audio, 0).samples,
                    channel_in(room.images[n], 0).samples);
    };
    return std::min(of(0), of(1));
  };
  for (std::size_t n = 0; n < guide.size(); ++n) {
    guide[n].audio = channel_in(room.images[n], 0);
    const Audio other = channel_in(room.images[1 - n], 0);
    for (Index i = 0; i < other.frames(); ++i)
      guide[n].audio.samples[i] += 0.02F * other.samples[i];
  }
  const double given = worst({guide});
  ASSERT_GT(given, 30);
  const Matrix noise = random_matrices({{1, std::ssize(room.mixture.samples)}}, 1, -1)[0];
  for (Index i = 0; i < noise.cols; ++i) room.mixture.samples[i] += 0.02F * noise(0, i);
  for (const Audio& mixture : {room.mixture, channel_in(room.mixture, 0)}) {
    const Separation separation = engine.refine(mixture, guide);
    EXPECT_GT(worst(separation), given - 0.1) << mixture.channels;
    EXPECT_EQ(separation.stems.back().name, "remainder");
    EXPECT_GT(snr_db(sum_of_stems(separation), mixture.samples), 100);
  }
  EXPECT_EQ(refine("remainder=share").stems.size(), 2);
}

TEST_F(Refining, AGuidesLevelAndSignDoNotMatter) {
  const double usual = least_sdr(refine(), room.images);
  for (float& sample : guide[0].audio.samples) sample *= -40;
  for (float& sample : guide[1].audio.samples) sample *= 0.01F;
  EXPECT_GT(least_sdr(refine(), room.images), usual - 1);
}

TEST_F(Refining, AGuideOfOtherAudioIsSaidToBe) {
  EXPECT_EQ(refine().warnings, Names{});
  for (Stem& stem : guide) std::ranges::reverse(stem.audio.samples);
  expect_mentions(refine().warnings.at(0), {"does not line up"});
}

TEST_F(Refining, ALoneGuideLeavesTheRestAsTheRemainder) {
  guide.pop_back();
  const Separation separation = refine();
  ASSERT_EQ(names_of(separation.stems), (Names{"talker_1", "remainder"}));
  EXPECT_GT(least_sdr(separation, room.images), 10);
}

TEST_F(Refining, ALongRecordingReadsItsGuideBlockByBlock) {
  room = duet(50);
  guide = rough_estimates(room);
  write_guide("m/{}.wav");
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_GT(snr_db(read_audio(out / "m/talker_2.wav").samples, room.images[1].samples), 12);
}

TEST_F(Refining, GuidesAreFoundAsEvalFindsEstimates) {
  const Audio expected = refine().stems[1].audio;
  for (const std::string pattern : {"m/{}.wav", "{}/m.wav", "{}.wav"}) {
    fs::remove_all(folder / "guide");
    fs::remove_all(out);
    write_guide(pattern);
    ASSERT_EQ(run(), (Counts{1, 0, 0})) << pattern << messages;
    EXPECT_EQ(read_audio(out / "m/talker_2.wav").samples, expected.samples);
    EXPECT_EQ(text_of("inputs.talker_2.csv"), "id,path\nm,@/out/m/talker_2.wav\n");
    EXPECT_FALSE(fs::exists(out / "inputs.remainder.csv"));
  }
}

TEST_F(Refining, AChangedGuideRedoesItsTrackAndATouchedOneDoesNot) {
  write_guide("m/{}.wav");
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  write_guide("m/{}.wav");
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  guide[0].audio.samples.pop_back();
  write_audio(folder / "guide/m/talker_1.wav", guide[0].audio);
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
}

TEST_F(Refining, AGuideThatDoesNotFitIsNamed) {
  write_guide("m/{}.wav");
  const auto fail_with = [&](const Audio& audio, const std::string& cause) {
    write_audio(folder / "guide/m/talker_1.wav", audio);
    EXPECT_EQ(run(), (Counts{0, 0, 1}));
    expect_mentions(messages, {"m.wav", "talker_1.wav", cause});
  };
  fail_with(part_of(guide[0].audio, {0, kRate}), "lasts 1.00 s");
  fail_with({16000, 1, guide[0].audio.samples}, "resample the guide");
  fail_with({kRate, 1, {0, NAN}}, "NaN");
  job.inputs = {folder / "a.wav"};
  EXPECT_EQ(run(), (Counts{0, 0, 1}));
  expect_mentions(messages, {"no stems of the track 'a'"});
  job.output = job.guide;
  expect_error<UsageError>([&] { run(); }, {"the place of --guide"});
}

}  // namespace
}  // namespace unweave
