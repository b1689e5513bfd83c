// The samples of tar shards, as a list.
#include <fmt/format.h>

#include <algorithm>

#include "host/io/lists/lhotse_turns.hpp"
#include "host/io/lists/shard_index.hpp"
#include "host/io/lists/shards.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// As a corpus's archive often is: its audio is then among the inputs already.
bool is_unpacked_beside_itself(const FoundShard& shard, const ShardIndex& index) {
  const auto is_there = [&](std::int64_t n) {
    const TarMember& member = index.members()[n];
    std::error_code ignored;
    return std::ranges::any_of(
        std::array{shard.path.parent_path(), fs::path(without_shard_ending(shard.path))},
        [&](const fs::path& folder) {
          return std::cmp_equal(fs::file_size(folder / member.name, ignored), member.size);
        });
  };
  return shard.is_among_audio &&
         std::ranges::all_of(index.samples(), [&](const ShardSample& sample) {
           return sample.problem.empty() && std::ranges::all_of(sample.audio, is_there);
         });
}

class ShardList final : public List {
 public:
  ShardList(std::span<FoundShard> shards, ListOptions options)
      : shards_(shards), options_(std::move(options)) {
    name = "shards";
    extension = ".csv";
    header = kNamedInputsHeader;
  }

  void read(const std::function<void(Entry)>& take) override {
    std::int64_t entries = 0;
    for (FoundShard& shard : shards_) {
      read_shard(shard, [&](Entry entry) {
        if (!entry.problem.empty()) entry.row = row(entry, nullptr);
        ++entries;
        take(std::move(entry));
      });
      shard.end = entries;
    }
    if (further_audio_ == 0) return;
    notices.push_back(
        fmt::format("one member of each sample is separated, and {1} others are not, such as {0}; "
                    "--join-channels would take them as channels",
                    one_line(first_further_audio_), further_audio_));
  }

  /// A track of several members is named by its key, which no list takes for one of them.
  std::string row(const Entry& entry, const StemFile* stem) const override {
    const Source& source = entry.sources.front();
    const std::string& inner = entry.sources.size() > 1 ? entry.sample.key : source.member;
    return named_row(entry.id, stem != nullptr
                                   ? stem->path
                                   : source.location + (inner.empty() ? "" : "/" + inner));
  }

  std::vector<ListedTurn> turns_of(const Entry& entry) const override {
    return entry.row.empty() ? List::turns_of(entry) : turns_of_cut(parse_object(entry.row));
  }

 private:
  void read_shard(const FoundShard& shard, const std::function<void(Entry)>& take) {
    const ShardIndex index(shard.path, options_.joins_channels, options_.cancellation_point);
    const std::string folder = without_shard_ending(shard.below) + "/";
    const auto is_track = [](const ShardSample& own) {
      return !own.audio.empty() || !own.problem.empty();
    };
    const auto fail = [&](const std::string& problem) {
      take({.id = folder,
            .sources = {{.location = shard.path, .offset = 0, .size = 0}},
            .problem = problem});
    };
    if (std::ranges::none_of(index.samples(), is_track)) {
      constexpr const char* kReason = "the shard holds no audio";
      return shard.is_among_audio ? passed_over.add(shard.path, kReason) : fail(kReason);
    }
    if (is_unpacked_beside_itself(shard, index))
      return passed_over.add(shard.path, "its audio is unpacked beside it");
    std::map<std::string, std::string> cuts;
    try {
      if (shar_number(shard.path)) cuts = read_cuts(cuts_of(shard.path));
    } catch (const Error& error) {
      return fail(error.what());
    }
    std::map<std::string, int> times_seen;
    for (const ShardSample& sample : index.samples()) {
      const std::string& key = sample.place.key;
      const auto cut = cuts.extract(key);
      if (!is_track(sample)) {
        passed_over.add(shard.path.native() + "/" + key, "the sample has no audio");
        continue;
      }
      Entry entry = entry_of(sample, index, shard.path);
      entry.id = folder + key.substr(key.starts_with("./") ? 2 : 0);
      if (const int times = ++times_seen[entry.id]; times > 1 && !key.empty())
        entry.id += fmt::format("~{}", times);
      if (cut) entry.row = cut.mapped();
      take(std::move(entry));
    }
    for (const auto& [id, text] : cuts)
      passed_over.add(shard.path.native() + "/" + id, "the shard has no recording of this cut");
    for (const std::int64_t member : index.rival_audio())
      passed_over.add(shard.path.native() + "/" + index.members()[member].name,
                      "it shares its key with a member that is separated");
    if (further_audio_ == 0 && !index.further_audio().empty())
      first_further_audio_ =
          shard.path.native() + "/" + index.members()[index.further_audio().front()].name;
    further_audio_ += std::ssize(index.further_audio());
  }

  static Entry entry_of(const ShardSample& sample, const ShardIndex& index, const fs::path& shard) {
    Entry entry{.problem = sample.problem, .may_pass = sample.may_pass, .sample = sample.place};
    for (const std::int64_t member : sample.place.members)
      entry.sample.names.push_back(index.members()[member].name);
    if (!index.members().empty())
      entry.sample.sound_members =
          std::ssize(index.members()) - (index.members().back().size < 0 ? 1 : 0);
    for (const std::int64_t member : sample.audio) {
      entry.sample.audio = std::max(entry.sample.audio, member);
      const std::optional<Source> source = index.source_of(member);
      if (!source && entry.problem.empty())
        entry.problem = "it is a link to a file outside the shard";
      entry.sources.push_back(source.value_or(
          Source{.location = shard, .offset = 0, .member = index.members()[member].name}));
    }
    if (entry.sources.empty()) entry.sources = {{.location = shard, .offset = 0}};
    return entry;
  }

  /// By their ids, with their text only if it is to give turns.
  std::map<std::string, std::string> read_cuts(const fs::path& file) const {
    std::map<std::string, std::string> cuts;
    Lines lines(file, options_.cancellation_point, "");
    while (const std::optional<Line> line = lines.next_filled()) {
      try {
        cuts[text_of(parse_object(line->text).at("id"))] = options_.turns ? line->text : "";
      } catch (const Json::exception& error) {
        lines.refuse(line->number, "a cut cannot be read (" + reason_of(error) + ")");
      }
    }
    return cuts;
  }

  std::span<FoundShard> shards_;
  ListOptions options_;
  std::int64_t further_audio_ = 0;
  std::string first_further_audio_;
};

}  // namespace

std::unique_ptr<List> shard_list(std::span<FoundShard> shards, const ListOptions& options) {
  return std::make_unique<ShardList>(shards, options);
}

}  // namespace unweave
