#include <numeric>

#include "host/api/learning/frame_sample.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "host/io/storage/safetensors.hpp"
#include "kernels/random.hpp"
#include "tests/host/separating_fixture.hpp"
#include "tests/support/files.hpp"
#include "unweave/unweave.hpp"

namespace unweave {
namespace {

constexpr Index kFrames = 4 * Index{kRate};

class Dictionaries : public Separating {
 protected:
  Dictionary learned(const std::string& name, const std::vector<float>& samples) {
    Dictionary dictionary =
        learn(engine, std::vector<Audio>{{kRate, 1, samples}}, settings_of("components=12"));
    dictionary.name = name;
    return dictionary;
  }

  std::vector<float> melody = synthetic_melody(kRate, kFrames);
  std::vector<float> drums = synthetic_drums(kRate, kFrames);
  TemporaryFolder folder;
};

TEST_F(Dictionaries, NameAndOrderTheStems) {
  Settings settings;
  settings.dictionaries = {learned("drums", drums), learned("melody", melody)};
  const Audio mixture = synthetic_mixture(kRate, kFrames);
  const Separation both = engine.separate(mixture, settings);
  EXPECT_EQ(both.stems[1].name, "melody");
  EXPECT_GT(snr_db(both.stems[1].audio.samples, melody), 15);

  settings.dictionaries.pop_back();
  const Separation one = engine.separate(mixture, settings);
  EXPECT_EQ(one.stems[1].name, "rest");
  EXPECT_GT(snr_db(one.stems[0].audio.samples, drums), 10);

  settings.sources = 3;
  const Separation three = engine.separate(mixture, settings);
  EXPECT_EQ(three.stems[2].name, "source_3");
  EXPECT_GT(snr_db(sum_of_stems(three), mixture.samples), 100);
}

TEST_F(Dictionaries, FreeAtomsLeaveASourceWithClearPausesAlone) {
  Settings settings;
  settings.dictionaries = {learned("drums", drums)};
  // Other noise than the dictionary has heard, so that it fits badly.
  std::vector<float> other(drums.rbegin(), drums.rend());
  EXPECT_GT(snr_db(engine.separate({kRate, 1, other}, settings).stems[0].audio.samples, other), 40);
}

TEST_F(Dictionaries, AnotherRateIsRefusedWithBothNamed) {
  Settings settings;
  settings.dictionaries = {learned("drums", drums)};
  expect_error<InputError>([&] { engine.separate(synthetic_mixture(44100, 99), settings); },
                           {"44100", "8000", "drums"});
  settings.dictionaries.push_back(learn(engine, std::vector{synthetic_mixture(16000, 900)}));
  expect_error<UsageError>([&] { check_settings(settings); }, {"16000", "8000"});
  expect_error<InputError>([&] { learned("nothing", std::vector<float>(99)); }, {"silent"});
}

// Written out by hand, so that a change of the writer cannot hide a change of the format.
TEST_F(Dictionaries, FormatVersion1Opens) {
  const std::string header =
      R"({"__metadata__":{"format":"unweave-dictionary","format_version":"1","hop":"4",)"
      R"("checksum":"a0f71f4e0b99a59d","sample_rate":"8000","transform":"stft-hann-pooled","window":"16"},)"
      R"("templates":{"data_offsets":[0,36],"dtype":"F32","shape":[1,9]}})";
  std::string bytes(8, 0);
  bytes[0] = static_cast<char>(header.size());
  bytes += header + std::string(32, 0) + std::string("\0\0\x80\x3f", 4);
  write_bytes(folder / "old.safetensors", bytes);
  const Dictionary dictionary = read_dictionary(folder / "old.safetensors");
  EXPECT_EQ(dictionary.name, "old");
  EXPECT_EQ(dictionary.window, 16);
  EXPECT_EQ(dictionary.templates, (std::vector<float>{0, 0, 0, 0, 0, 0, 0, 0, 1}));
}

TEST_F(Dictionaries, AnyDamageIsReportedOrHarmless) {
  const auto path = folder / "d.safetensors";
  const Dictionary original{"d", kRate, 16, 4, 2, random_matrices({{2, 9}}, 1)[0].values};
  write_dictionary(path, original);
  const std::string bytes = read_bytes(path);
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    write_bytes(path, bytes.substr(0, at));
    expect_error<InputError>([&] { read_dictionary(path); }, {"d.safetensors"});
    std::string flipped = bytes;
    flipped[at] ^= 1;
    write_bytes(path, flipped);
    try {
      const Dictionary read = read_dictionary(path);
      EXPECT_EQ(std::tie(read.templates, read.sample_rate, read.hop),
                std::tie(original.templates, original.sample_rate, original.hop));
    } catch (const InputError& error) {
      expect_mentions(error.what(), {"d.safetensors"});
    }
  }
  write_bytes(path, bytes);
  EXPECT_EQ(read_dictionary(path).templates, original.templates);
  Safetensors later = read_safetensors(path);
  later.metadata["format_version"] = "2";
  write_safetensors(path, later);
  expect_error<InputError>([&] { read_dictionary(path); }, {"version 2"});
}

TEST(FrameSample, StaysBoundedAndCoversTheWholeStream) {
  FrameSample sample(1000);
  for (int excerpt = 1; excerpt <= 5000; ++excerpt) {
    Matrix frames(2, 1);
    frames.values.assign(2, static_cast<float>(excerpt));
    sample.add(derive_seed(0, excerpt), frames);
  }
  const std::vector<float> kept = sample.frames().values;
  EXPECT_EQ(kept.size(), 1000);
  EXPECT_NEAR(std::accumulate(kept.begin(), kept.end(), 0.0) / 1000, 0.5, 0.05);
}

}  // namespace
}  // namespace unweave
