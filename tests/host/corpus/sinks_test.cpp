// Random corpora go through random sequences of runs, into one output folder for each sink.
#include <fmt/format.h>

#include "tests/host/shard_fixture.hpp"
#include "tests/support/property.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

int below(int end) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0, end));
}

/// A list, a folder or a shard. Its items are named after it, so that no two tracks collide.
struct Collection {
  enum class Kind { plain, kaldi, table_of_parts, nemo, folder, shard, gzipped_shard, count };
  enum class Status { separated, failed, passed_over };

  std::string name;
  Kind kind = static_cast<Kind>(below(static_cast<int>(Kind::count)));

  std::string key(int item) const { return fmt::format("{}k{}", name, item); }
  std::string track(int item) const {
    return kind >= Kind::shard ? name + "/" + key(item) : key(item);
  }
  Status status(int item) const {
    if (item == 1 && (kind == Kind::nemo || kind >= Kind::shard)) return Status::passed_over;
    return item == 2 ? Status::failed : Status::separated;
  }
};

class World {
 public:
  World() {
    for (const std::string name : {"p", "q", "r"}) collections_.push_back({name});
    for (const fs::path& output : {folders_, shards_}) plant_foreign_files(output);
  }

  void run_once(Engine& engine) {
    const Collection& collection = collections_[below(3)];
    CorpusJob job;
    job.settings = settings_of(fmt::format("method=nmf components=2 iterations={}", 1 + below(2)));
    job.tar_samples = below(4);
    job.overwrite = below(5) == 0;
    job.shards = 1 + below(2);
    std::vector<int>& items = items_[collection.name];
    if (items.empty() || below(2) == 0) {
      items = {below(2) * 3};
      for (const int item : {1, 2, 4, 5}) {
        if (below(3) > 0) items.insert(items.begin() + below(static_cast<int>(items.size())), item);
      }
      write(collection, items);
    }
    (collection.kind >= Collection::Kind::folder ? job.inputs : job.lists) = {path_of(collection)};
    RC_LOG() << fmt::format("{}: items {}, {} to a shard, {} tasks\n", path_of(collection).string(),
                            rc::toString(items), job.tar_samples, job.shards);
    const auto before = contents_of(root_.path());
    for (const bool tar : {false, true}) {
      job.tar = tar;
      job.output = tar ? shards_ : folders_;
      check_counts(engine, job, collection);
    }
    check_nothing_else_changed(before, collection);
    check_both_hold_every_track_once();
  }

 private:
  void plant_foreign_files(const fs::path& output) {
    fs::create_directory(output);
    for (const char* file : {"shard-000000.tar", "shard-000001.tar", "q-000000.tar", "p.tar",
                             "p.source_1.csv", "inputs.source_1.csv", "r.tracks.tsv"}) {
      if (below(4) > 0) continue;
      TarWriter tar(output / file, file);
      tar.add("mine.wav", "the user's");
      tar.close();
      foreign_.insert((output.filename() / file).string());
    }
  }

  fs::path path_of(const Collection& collection) const {
    constexpr std::array kEndings = {".txt", ".scp", ".csv", ".json", "", ".tar", ".tgz"};
    return root_ /
           ("in/" + collection.name + kEndings.at(static_cast<std::size_t>(collection.kind)));
  }

  void write(const Collection& collection, const std::vector<int>& items) {
    using Kind = Collection::Kind;
    const fs::path audio = root_ / ("in/" + collection.name);
    fs::remove_all(audio);
    fs::create_directories(audio);
    std::string rows = collection.kind == Kind::table_of_parts ? "id,path,offset,duration\n" : "";
    std::optional<TarWriter> tar;
    if (collection.kind >= Kind::shard) tar.emplace(path_of(collection), path_of(collection));
    for (const int item : items) {
      const std::string key = collection.key(item);
      const std::string file = audio / (key + ".wav");
      const bool is_passed_over = collection.status(item) == Collection::Status::passed_over;
      write_audio(file, synthetic_mixture(4000, 1000 + 50 * item + collection.name[0]));
      if (collection.status(item) == Collection::Status::failed) write_bytes(file, "no audio");
      if (tar) tar->add(key + (is_passed_over ? ".txt" : ".wav"), read_bytes(file));
      const std::array forms = {
          file, fmt::format("{} {}", key, file), fmt::format("{},{},0.05,0.15", key, file),
          fmt::format(R"({{"audio_filepath":"{}","_skipme":{}}})", file, is_passed_over)};
      if (collection.kind < Kind::folder)
        rows += forms.at(static_cast<std::size_t>(collection.kind)) + "\n";
    }
    if (tar) tar->close();
    if (collection.kind < Kind::folder) write_bytes(path_of(collection), rows);
  }

  void check_counts(Engine& engine, CorpusJob job, const Collection& collection) {
    std::array<std::int64_t, 3> expected = {};
    for (const int item : items_[collection.name]) {
      ++expected.at(static_cast<std::size_t>(collection.status(item)));
      if (collection.status(item) == Collection::Status::separated)
        finished_[collection.key(item)] = collection.track(item);
    }
    std::array<std::int64_t, 3> counted = {};
    for (job.shard = 0; job.shard < job.shards; ++job.shard) {
      const CorpusSummary summary = separate_corpus(engine, job);
      counted = {counted[0] + summary.done + summary.skipped, counted[1] + summary.failed,
                 counted[2] + summary.passed_over};
    }
    RC_ASSERT(counted == expected);
  }

  /// Shards and lists that several collections share are checked by their tracks.
  void check_nothing_else_changed(const std::map<std::string, std::size_t>& before,
                                  const Collection& collection) const {
    const auto after = contents_of(root_.path());
    for (const auto& [file, hash] : before) {
      const std::string inner = file.substr(file.find('/') + 1);
      const bool is_of_another =
          inner[0] != collection.name[0] && std::string_view("pqr").find(inner[0]) < 3;
      if (!file.starts_with("in/") && !foreign_.contains(file) && !is_of_another) continue;
      if (!after.contains(file) || after.at(file) != hash) RC_FAIL(file + " has changed");
    }
  }

  void check_both_hold_every_track_once() const {
    const Members members = members_below(shards_);
    std::string listed;
    for (const std::string& file : files_below(folders_)) {
      if (file.find(".source_2.") != std::string::npos) listed += read_bytes(folders_ / file);
    }
    for (const auto& [key, track] : finished_) {
      const auto [first, end] = members.equal_range(key + ".source_2.wav");
      const std::string stem = folders_ / track / "source_2.wav";
      if (std::distance(first, end) != 1) RC_FAIL(key + " is not in the shards once");
      if (first->second != read_bytes(stem)) RC_FAIL(key + " differs between the sinks");
      if (listed.find(stem) == std::string::npos) RC_FAIL(key + " is in no list");
    }
  }

  TemporaryFolder root_;
  fs::path folders_ = root_ / "folders";
  fs::path shards_ = root_ / "shards";
  std::vector<Collection> collections_;
  std::map<std::string, std::vector<int>> items_;  ///< that each collection has at present
  std::map<std::string, std::string> finished_;    ///< tracks by their keys
  std::set<std::string> foreign_;
};

TEST(Sinks, AgreeCountEverythingAndTouchNothingElse) {
  Engine engine({.backend = "cpu"});
  expect_property(
      [&] {
        World world;
        for (int runs = 2 + below(6); runs > 0; --runs) world.run_once(engine);
      },
      60);
}

}  // namespace
}  // namespace unweave
