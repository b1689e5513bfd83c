// Settings are resolved once, and what was in effect can be spelled out without changing anything.
#include "host/diagnostics/synthetic.hpp"
#include "host/diagnostics/synthetic_room.hpp"
#include "host/methods/table.hpp"
#include "tests/host/separating_fixture.hpp"

namespace unweave {
namespace {

using Resolving = Separating;

SettingTexts in_effect(const std::string& flags, const std::string& ran) {
  return Configuration(settings_of(flags)).in_effect(ran, 16000);
}

TEST_F(Resolving, EveryMethodsDefaultsCanBeSpelledOut) {
  const std::vector<Audio> clips = {synthetic_panorama(2000, 3000, {20, 70}),
                                    synthetic_room(2000, 6000, 2, 2).mixture};
  for (const Method& method : methods()) {
    const Settings plain = settings_of("method=" + method.name);
    const Audio& clip = clips[Configuration(plain).takes("angles") ? 0 : 1];
    const std::string ran = method.name == "auto" ? "spatial" : method.name;
    const SettingTexts texts = Configuration(plain).in_effect(ran, 2000);
    Settings spelled;
    for (const auto& [name, text] : texts) parse_setting(spelled, name, text);
    EXPECT_GT(texts.size(), 2) << method.name;
    EXPECT_EQ(Configuration(spelled).in_effect(ran, 2000), texts) << method.name;
    if (method.guide != Guide::none) continue;
    EXPECT_EQ(engine.separate(clip, spelled).stems[0].audio.samples,
              engine.separate(clip, plain).stems[0].audio.samples)
        << method.name;
  }
}

TEST_F(Resolving, PlainUpdatesAreTwiceAsManyAsExtrapolatedOnes) {
  EXPECT_EQ(in_effect("method=speech", "speech").at("iterations"), "30");
  EXPECT_EQ(in_effect("method=speech extrapolate=false", "speech").at("iterations"), "60");
  EXPECT_EQ(in_effect("extrapolate=true", "nmf"), in_effect("", "nmf"));
  EXPECT_EQ(in_effect("method=nmfd extrapolate=true", "nmfd").at("iterations"), "50");
  EXPECT_EQ(in_effect("method=nmfd extrapolate=true iterations=7", "nmfd").at("iterations"), "7");
  EXPECT_NO_THROW(check_settings(settings_of("method=hpss extrapolate=false dereverb=false")));
}

TEST_F(Resolving, AutoChoosesByTheRecordingAndNamesAFlagThatItsChoiceLacks) {
  const Audio panned = synthetic_panorama(kRate, Index{2} * kRate, {20, 70});
  const Separation plain = engine.separate(panned);
  const Separation flagged =
      engine.separate(panned, settings_of("strength=0.5 restarts=8 remainder=share"));
  EXPECT_EQ(flagged.method, "spatial");
  EXPECT_EQ(flagged.stems[0].audio.samples, plain.stems[0].audio.samples);
  EXPECT_EQ(flagged.reason, plain.reason + "; that method does without --strength");
  EXPECT_EQ(engine.separate(panned, settings_of("save-factors=true"))
                .reason.rfind("--save-factors asks", 0),
            0);
}

}  // namespace
}  // namespace unweave
