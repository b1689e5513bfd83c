// What other tools read from their lists, and what a file says about itself.
#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <numbers>

#include "host/io/audio/read.hpp"
#include "tests/host/corpus_fixture.hpp"

namespace unweave {
namespace {

using Json = nlohmann::json;
using Floats = std::vector<float>;

class Manifests : public Corpus {
 protected:
  Manifests() {
    Audio call{4000, 2, {}};
    for (std::size_t i = 0; i < a.size(); ++i)
      call.samples.insert(call.samples.end(), {a[i], c[i + 999]});
    write_audio(folder / "call.wav", call);
  }

  static Floats part(const Floats& all, int first, int count) {
    return {all.begin() + first, all.begin() + first + count};
  }
  void expect_sum(const std::string& track, const Floats& expected, double least_db = 80) {
    const Floats sum = sum_of(track);
    ASSERT_EQ(sum.size(), expected.size()) << track;
    EXPECT_GT(snr_db(sum, expected), least_db) << track;
  }
  static Json cut(const std::string& id, const std::string& file, double start, double duration) {
    const Json source = {{"type", "file"}, {"channels", {0}}, {"source", file}};
    return {
        {"id", id},
        {"start", start},
        {"duration", duration},
        {"channel", 0},
        {"supervisions", Json::array({{{"start", 0.125}, {"channel", 0}}})},
        {"recording", {{"id", file}, {"sources", Json::array({source})}, {"sampling_rate", 4000}}}};
  }
  Json listed(const std::string& file) const { return Json::parse(text_of(file)); }
  void ffmpeg(const std::string& arguments) {
    const Outcome outcome = run_in(folder, "ffmpeg -nostdin -v error " + arguments);
    ASSERT_EQ(outcome.status, 0) << outcome.err;
  }

  Floats a = read_audio(folder / "a.wav").samples;
  Floats c = read_audio(folder / "c.wav").samples;
};

TEST_F(Manifests, ACutOrASegmentOfOneChannelIsThatChannel) {
  Json side = cut("side", "call.wav", 0.25, 0.5);
  side["recording"]["sources"][0]["channels"] = {3, 5};
  side["recording"]["sources"].push_back(
      {{"type", "file"}, {"channels", {6}}, {"source", "none.wav"}});
  side["channel"] = 5;
  ASSERT_EQ(run_list("l.jsonl", side.dump()), (Counts{1, 0, 0})) << messages;
  expect_sum("side", part(c, 1999, 2000));
  EXPECT_EQ(listed("l.source_1.jsonl")["recording"]["sources"][0]["channels"], Json({5}));
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  side["channel"] = 3;
  EXPECT_EQ(run_list("l.jsonl", side.dump()), (Counts{1, 0, 0})) << "another channel is other work";
  side["channel"] = 4;
  EXPECT_EQ(run_list("l.jsonl", side.dump()), (Counts{0, 0, 1}));

  write_bytes(folder / "segments", "u r 0 0.5 1\nv r 0 0.5 A\nw r 0 0.5 2\nx two 0 0.5 1\n");
  EXPECT_EQ(run_list("wav.scp", "r call.wav\ntwo a.wav c.wav\n"), (Counts{3, 0, 1}));
  expect_sum("u", part(c, 999, 2000));
  expect_sum("v", part(a, 0, 2000));
  expect_sum("x", part(c, 0, 2000));
  expect_mentions(messages, {"the list asks for channel 2"});
}

TEST_F(Manifests, AChannelThatIsALittleShorterIsPadded) {
  write_audio(folder / "short.wav", {4000, 1, part(c, 0, 3960)});
  ASSERT_EQ(run_list("l.scp", "x a.wav short.wav\n"), (Counts{1, 0, 0}));
  EXPECT_EQ(sum_of("x").size(), 8000);
  expect_mentions(messages, {"40 samples"});
}

TEST_F(Manifests, OneDocumentGivesOneDocument) {
  const Json cuts = Json::array({cut("x", "c.wav", 0.25, 0.5), cut("y,]\"", "none.wav", 0, 1)});
  for (const int indent : {2, -1}) {
    job.overwrite = true;
    EXPECT_EQ(run_list("CUTS.JSON", cuts.dump(indent)), (Counts{1, 0, 1}));
    expect_sum("x", part(c, 1000, 2000));
    EXPECT_EQ(listed("CUTS.source_1.json").at(0)["id"], "x");
    EXPECT_EQ(listed("CUTS.failed.json").at(0)["id"], "y,]\"");
  }
}

TEST_F(Manifests, SpeechBrainCountsInSamples) {
  const Json rows = {{"whole", {{"wav", "{data_root}/a.wav"}, {"words", "hi"}}},
                     {"part", {{"wav", {{"file", "c.wav"}, {"start", 7}, {"stop", 2007}}}}}};
  ASSERT_EQ(run_list("t.json", rows.dump(2)), (Counts{2, 0, 0})) << messages;
  expect_sum("whole", a);
  expect_sum("part", part(c, 7, 2000));
  EXPECT_EQ(listed("t.source_1.json")["whole"]["words"], "hi");

  run_list("f.csv", "ID,duration,wav,start,stop\nrow,2.0,$data_root/c.wav,11,3011\n");
  expect_sum("row", part(c, 11, 3000));
  expect_mentions(text_of("f.source_1.csv"), {"source_1.wav,0,3000"});
  run_list("g.csv", "ID,wav,start,stop\ngrouped,c.wav,\"1,011\",\"3,011\"\n");
  expect_sum("grouped", part(c, 1011, 2000));
  run_list("h.csv", "ID;wav;start;stop\nspaced;c.wav;1 011;3\u00a0011\n");
  expect_sum("spaced", part(c, 1011, 2000));
  run_list("e.csv", "ID,wav,start,stop\nexponent,c.wav,1E+03,3.5E+03\n");
  expect_sum("exponent", part(c, 1000, 2500));
  run_list("s.csv", "ID,wav,start,stop\nseconds,c.wav,0,1\n");
  expect_sum("seconds", c);
}

TEST_F(Manifests, NemosDurationCutsWithoutAnOffsetAndNotAtZero) {
  ASSERT_EQ(run_list("n.json", R"({"id":"head","audio_filepath":"c.wav","duration":0.5}
{"id":"rounded","audio_filepath":"c.wav","duration":1.99}
{"id":"rest","audio_filepath":"c.wav","offset":1.0002,"duration":0})"),
            (Counts{3, 0, 0}));
  expect_sum("head", part(c, 0, 2000));
  expect_sum("rounded", c);
  expect_sum("rest", part(c, 4000, 4000));
  write_bytes(folder / "h.json", R"({"id":"home","audio_filepath":"~/a.wav"})");
  run_in(folder, "HOME=$PWD '" UNWEAVE_COMMAND "' separate --list h.json -o out --method hpss");
  EXPECT_TRUE(exists(out / "home"));
}

TEST_F(Manifests, AudioComesOutOfAnArchive) {
  const std::string wav = read_bytes(folder / "a.wav");
  write_audio(folder / "c.flac", {4000, 1, c}, {Container::flac, SampleType::int24});
  const std::string flac = read_bytes(folder / "c.flac");
  const std::string length = {'\2', static_cast<char>(flac.size()),
                              static_cast<char>(flac.size() >> 8)};
  write_bytes(folder / "x.ark", "u " + wav + "v AUDIO" + length + flac + "w " + wav);
  EXPECT_EQ(run_list("l.scp", fmt::format("u x.ark:2\nv x.ark:{}\nw x.ark:3\n", wav.size() + 4)),
            (Counts{2, 0, 1}));
  expect_sum("u", a);
  expect_sum("v", c);
  expect_mentions(messages, {"x.ark", "byte 3"});
  EXPECT_EQ(text_of("l.failed.scp"), "w @/x.ark:3\n");
  EXPECT_EQ(run(), (Counts{0, 2, 1}));
}

TEST_F(Manifests, ACutIsResampledSpedUpAndScaled) {
  const auto tone = [](int count, double step, double start, double gain) {
    Floats samples(count);
    for (int i = 0; i < count; ++i)
      samples[i] =
          static_cast<float>(gain * std::sin(2 * std::numbers::pi * 101 * (start + i * step)));
    return samples;
  };
  write_audio(folder / "tone.wav", {4000, 1, tone(16000, 1 / 4000.0, 0, 0.2)});
  Json changed = cut("x", "tone.wav", 0.5, 2);
  changed["recording"]["sampling_rate"] = 2000;
  changed["recording"]["transforms"] = Json::parse(
      R"([{"name":"Resample"},{"name":"Speed","kwargs":{"factor":1.25}},{"name":"Volume","kwargs":{"factor":2}}])");
  ASSERT_EQ(run_list("l.jsonl", changed.dump()), (Counts{1, 0, 0})) << messages;
  expect_sum("x", tone(4000, 1.25 / 2000, 0.625, 0.4), 35);
  const Json recording = listed("l.source_1.jsonl")["recording"];
  EXPECT_EQ(recording["sampling_rate"], 2000);
  EXPECT_FALSE(recording.contains("transforms"));
  changed["recording"]["transforms"][0]["name"] = "Narrowband";
  run_list("l.jsonl", changed.dump());
  expect_mentions(messages, {"Narrowband", "save_audios"});
}

TEST_F(Manifests, AMixedCutIsItsTracksAtTheirLevelsAndPadded) {
  write_audio(folder / "loud.wav", {4000, 1, a});
  const Json mixed = {{"id", "mix"},
                      {"tracks",
                       {{{"cut", cut("p", "a.wav", 0, 1)}, {"offset", 0}},
                        {{"cut", cut("q", "loud.wav", 0, 1)}, {"offset", 0.5}, {"snr", 20}},
                        {{"cut", {{"duration", 0.5}}}, {"offset", 1.5}}}}};
  ASSERT_EQ(run_list("l.jsonl", mixed.dump()), (Counts{1, 0, 0})) << messages;
  Floats expected = a;
  expected.resize(8000);
  for (int i = 0; i < 4000; ++i) expected[2000 + i] += 0.1F * a[i];
  expect_sum("mix", expected);
  const Json flat = listed("l.source_1.jsonl");
  EXPECT_EQ(flat["duration"], 2);
  EXPECT_EQ(flat["supervisions"][1]["start"], 0.625);
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
}

TEST_F(Manifests, AKaldiFolderOfFloatsSaysWhatKaldiNeeds) {
  std::string said;
  job.notice = [&](const std::string& text) { said += text; };
  run_list("wav.scp", "a a.wav\n");
  expect_mentions(said, {"--bits 16"});
  job.format.sample_type = SampleType::int16;
  job.overwrite = true;
  said.clear();
  run();
  EXPECT_EQ(said, "");
}

TEST_F(Manifests, ATagInLatin1IsKept) {
  ffmpeg("-i a.wav -metadata artist=Caf_ t.wav");
  std::string bytes = read_bytes(folder / "t.wav");
  write_bytes(folder / "t.wav", bytes.replace(bytes.find("Caf_"), 4, "Caf\xe9"));
  job.inputs = {folder / "t.wav"};
  for (const auto& [ending, artist] : {std::pair("wav", "Caf\xe9"), {"flac", "Café"}}) {
    job.format = parse_audio_format(ending);
    ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
    Metadata kept = AudioReader(out / fmt::format("t/source_1.{}", ending)).metadata();
    EXPECT_EQ(kept.tags[SF_STR_ARTIST], artist);
  }
}

TEST_F(Manifests, StemsKeepTagsAndSpeakersFromAnyFormat) {
  for (const std::string name : {"t.flac", "u.mp3", "v.m4a", "w.ogg", "x.wav"}) {
    ffmpeg("-i a.wav -ar 16000 -metadata artist=Sïnes -metadata album=Tones " + name);
    job.inputs = {folder / name};
    for (const Container container : {Container::wav, Container::flac}) {
      job.format = {container, SampleType::int16};
      ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
      const std::string stem = container == Container::wav ? "source_1.wav" : "source_1.flac";
      Metadata kept = AudioReader(out / name.substr(0, 1) / stem).metadata();
      EXPECT_EQ(kept.tags[SF_STR_ARTIST] + kept.tags[SF_STR_ALBUM], "SïnesTones") << name;
    }
  }
  job.format = {};
  for (const auto& [name, layout] :
       {std::pair("l.wav", "4.0"), {"m.wav", "quad"}, {"n.flac", "4.0"}, {"o.ac3", "5.1(side)"}}) {
    ffmpeg(fmt::format("-i a.wav -ar 32000 -af 'aformat=channel_layouts={}' {}", layout, name));
    job.inputs = {folder / name};
    for (const std::string ending : {"flac", "wav"}) {
      job.format = parse_audio_format(ending);
      ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
      const std::string stem = fmt::format("out/{}/source_1.{}", *name, ending);
      expect_mentions(run_in(folder, "ffprobe -v error -show_streams " + stem).out,
                      {fmt::format("channel_layout={}\n", layout)});
    }
  }
}

TEST_F(Manifests, MusdbsStreamsAreReferences) {
  const Names stems = {"mixture", "drums", "bass", "other", "vocals"};
  std::string inputs;
  std::string maps;
  std::filesystem::create_directories(folder / "estimates/song.stem");
  for (std::size_t n = 0; n < stems.size(); ++n) {
    const std::string file = fmt::format("estimates/song.stem/{}.wav", stems[n]);
    write_audio(folder / file, {8000, 1, synthetic_voice(8000, 8000, n)});
    inputs += " -i " + file;
    maps += fmt::format(" -map {}", n);
  }
  std::filesystem::create_directory(folder / "musdb");
  ffmpeg(inputs + maps + " -c:a alac musdb/song.stem.mp4");
  Names scored;
  evaluate_files(
      {.references = folder / "musdb", .estimates = folder / "estimates", .options = {.taps = 1}},
      [&](const TrackScores& track) {
        EXPECT_EQ(track.error, "");
        for (const Score& score : track.scores) {
          EXPECT_EQ(score.reference, score.estimate);
          EXPECT_GT(score.si_sdr, 60);
          scored.push_back(score.track + "/" + score.reference);
        }
      });
  EXPECT_EQ(scored, (Names{"song/drums", "song/bass", "song/other", "song/vocals"}));
}

TEST_F(Manifests, MuLawShortenNamesTheWayOut) {
  write_bytes(folder / "call.sph",
              "NIST_1A\n   1024\nsample_coding -s27 ulaw,embedded-shorten-v2.00\nend_head\n");
  expect_error<InputError>([&] { read_audio(folder / "call.sph"); }, {"call.sph", "sph2pipe"});
}

TEST_F(Manifests, AStemOfABroadcastFileKeepsItsPlaceInTime) {
  ffmpeg("-i a.wav -write_bext 1 -metadata time_reference=12345 take.wav");
  job.inputs = {folder / "take.wav"};
  run();
  const Metadata kept = AudioReader(out / "take/source_1.wav").metadata();
  ASSERT_TRUE(kept.broadcast);
  EXPECT_EQ(kept.broadcast->time_reference_low, 12345);
}

}  // namespace
}  // namespace unweave
