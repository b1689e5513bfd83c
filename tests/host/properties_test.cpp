// Seeded properties of the readers and the naming, and inputs that fuzzing found.
#include "host/corpus/output/naming.hpp"
#include "host/io/lists/list.hpp"
#include "host/system/cells.hpp"
#include "host/system/text.hpp"
#include "tests/fuzz/targets.hpp"
#include "tests/support/files.hpp"
#include "tests/support/property.hpp"

namespace unweave {
namespace {

using Texts = std::vector<std::string>;

/// Up to `most` of the pieces, joined.
std::string made_of(const Texts& pieces, std::size_t most = 8) {
  std::string text;
  for (std::size_t count = *rc::gen::inRange<std::size_t>(0, most + 1); count > 0; --count)
    text += *rc::gen::elementOf(pieces);
  return text;
}

TEST(Properties, AnAcceptedNameStaysInsideTheOutputFolderAndSharesNoFile) {
  expect_property([] {
    CorpusJob job;
    job.output = "/out";
    job.filename = *rc::gen::elementOf(
        Texts{"{track}/{stem}.{ext}", "{stem}/{track}.{ext}", "{track}.{stem}.wav"});
    const Configuration configuration(job.settings);
    const Naming naming(job, configuration);
    const Texts pieces = {"a", "b", "..", ".", "/", "{stem}", " ", "\\", "\xff"};
    std::map<std::filesystem::path, std::string> owners;
    for (const std::string& track : {made_of(pieces, 5), made_of(pieces, 5)}) {
      if (!flaw_of_track_name(track).empty()) continue;
      naming.for_each_file(
          {{}, 0, 0, nullptr, track}, [&](const std::string& file, const std::string& what) {
            const std::filesystem::path path = (job.output / file).lexically_normal();
            RC_ASSERT(path.native().starts_with("/out/"));
            RC_ASSERT(owners.emplace(path, track + what).first->second == track + what);
          });
    }
  });
}

TEST(Properties, ATableGivesBackItsCellsHoweverItIsSaved) {
  expect_property([] {
    const char delimiter = *rc::gen::element(',', ';');
    const std::string ending = *rc::gen::elementOf(Texts{"\n", "\r\n", "\r", "\n\n"});
    const Texts pieces = {"a", "é", ",", ";", "\"", " ", "\t", "\n", "#", "|"};
    std::string text = *rc::gen::elementOf(Texts{"", "\xef\xbb\xbf", "A title" + ending}) + "ID" +
                       delimiter + "Path" + ending;
    Texts written;
    for (int row = *rc::gen::inRange(1, 6); row > 0; --row) {
      written.insert(written.end(), {made_of(pieces), made_of(pieces) + "x.wav"});
      text += cell_text(written.rbegin()[1], delimiter) + delimiter +
              cell_text(written.back(), delimiter) + ending;
    }
    const TemporaryFolder folder;
    write_bytes(folder / "list.csv", text);
    Texts found;
    open_list(folder / "list.csv")->read([&](const Entry& entry) {
      found.insert(found.end(), {entry.id, entry.sources.at(0).location});
    });
    RC_ASSERT(found == written);
  });
}

TEST(Properties, LinesSurviveAnyEndingAtTheEdgeOfABuffer) {
  expect_property([] {
    const std::string ending = *rc::gen::elementOf(Texts{"\n", "\r\n", "\r"});
    const Texts written = {std::string((1 << 17) - *rc::gen::inRange(0, 6), 'x'),
                           made_of({"a", " "}), "last"};
    const TemporaryFolder folder;
    write_bytes(folder / "list",
                written[0] + ending + written[1] + ending + written[2] + made_of({ending}, 1));
    Lines lines(folder / "list");
    Texts found;
    while (const auto line = lines.next()) found.push_back(line->text);
    RC_ASSERT(found == written);
  });
}

TEST(Properties, AnyListIsRefusedOrWrittenBackWithItsEntries) {
  expect_property([] {
    const Texts pieces = {"path",
                          "id",
                          ",",
                          "\t",
                          "\n",
                          "\"",
                          " ",
                          "a.wav",
                          "|",
                          "r 0 1",
                          "{\"path\":\"a.wav\"}",
                          "{",
                          "\xff\xfe"};
    fuzz_list(*rc::gen::elementOf(Texts{"txt", "csv", "tsv", "scp", "segments", "jsonl"}),
              made_of(pieces, 20));
  });
}

TEST(Fuzzing, FoundThese) {
  EXPECT_NO_THROW(fuzz_list("csv", "ID;offset;text;path\n*;;\"c;\"one\"\"two\"\"\"\n"));
  EXPECT_NO_THROW(fuzz_list("tsv", "id\tpath\ttext\n\"a\t\"b.wav\"\tc\"\n"));
  EXPECT_NO_THROW(fuzz_list("scp",
                            "title\n\xff\xfe"
                            "a a.wav\n"));
}

TEST(Properties, PercentEncodingIsUndone) {
  expect_property([](const std::string& bytes) {
    RC_ASSERT(percent_decoded(percent_encoded(bytes, "/.")) == bytes);
  });
}

}  // namespace

}  // namespace unweave
