#include "host/corpus/shards/shard_jobs.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/methods/table.hpp"
#include "host/system/files.hpp"
#include "host/system/hash.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// With one more of the folders that `shard` lies in before it.
fs::path longer_name(const fs::path& name, const fs::path& shard) {
  fs::path folder = fs::absolute(shard).lexically_normal();
  for (auto parts = std::distance(name.begin(), name.end()); parts > 0; --parts)
    folder = folder.parent_path();
  return (folder.has_filename() ? folder.filename() : "shards") / name;
}

}  // namespace

std::string ShardJob::key_of(const Input& track) const {
  if (!is_numbered()) return track.sample.key;
  std::string key = track.track;
  // WebDataset ends a key at the first dot after its folders.
  for (std::size_t dot = 0; layout == ShardLayout::packed &&
                            (dot = key.find('.', key.rfind('/') + 1)) != std::string::npos;)
    key.replace(dot, 1, "%2E");
  return key;
}

fs::path numbered_name(ShardLayout layout, const std::string& series, Index number) {
  return layout == ShardLayout::meetings
             ? fmt::format("{}.shar/recording.{:06}.tar", series, number)
             : fmt::format("{}-{:06}.tar", series, number);
}

ShardJobs::ShardJobs(const CorpusJob& job, const Inputs& inputs,
                     const CancellationPoint& cancellation_point)
    : job_(job),
      inputs_(inputs),
      is_of_meetings_(method_for(job.settings).guide == Guide::turns),
      each_(tracks_in_packed_shard(job)) {
  if (!is_of_meetings_) name_shards();
  check_tracks_differ(cancellation_point);
}

void ShardJobs::name_shards() {
  // Lhotse takes everything in a Shar folder for a field, so that is one below the output folder.
  const auto plain_name = [](const FoundShard& shard) {
    return shar_number(shard.path) && !shard.below.has_parent_path()
               ? longer_name(shard.below, shard.path)
               : shard.below;
  };
  // The shards of train/ and dev/ may have the same names, and those of a folder stay together.
  std::map<fs::path, fs::path> folder_by_name;
  std::set<fs::path> set_apart;
  for (const FoundShard& shard : inputs_.tar_shards()) {
    const auto [first, is_new] =
        folder_by_name.emplace(plain_name(shard), shard.path.parent_path());
    if (!is_new) set_apart.insert({first->second, shard.path.parent_path()});
  }
  std::set<fs::path> taken;
  for (const FoundShard& shard : inputs_.tar_shards()) {
    fs::path name = plain_name(shard);
    fs::path second = longer_name(name, shard.path);
    if (set_apart.contains(shard.path.parent_path())) std::swap(name, second);
    const fs::path target = job_.output / name;
    if (!taken.insert(name).second)
      throw UsageError("two shards would be written to " + target.string() +
                       "; give each an --output of its own");
    if (std::error_code ignored; fs::equivalent(target, shard.path, ignored))
      throw UsageError("its stems would take the place of " + shard.path.string() +
                       "; choose another --output");
    names_.emplace_back(std::move(name), std::move(second));
  }
}

void ShardJobs::check_tracks_differ(const CancellationPoint& cancellation_point) const {
  const IndexRange numbered = is_of_meetings_ ? IndexRange{0, inputs_.size()} : inputs_.others();
  const auto key_of = [&](const Input& input) {
    return ShardJob{numbered_layout(), {}}.key_of(input);
  };
  const auto for_each_track = [&](const std::function<void(std::uint64_t, const Input&)>& take) {
    Inputs::Reader reader(inputs_, {numbered});
    while (const std::optional<Input> input = reader.next()) {
      cancellation_point();
      if (input->is_usable()) take(hash_of(key_of(*input)), *input);
    }
  };
  std::vector<std::uint64_t> hashes;
  hashes.reserve(numbered.count);
  for_each_track([&](std::uint64_t hash, const Input&) { hashes.push_back(hash); });
  std::ranges::sort(hashes);
  const auto twice = std::ranges::adjacent_find(hashes);
  if (twice == hashes.end()) return;
  std::optional<Input> first;
  for_each_track([&](std::uint64_t hash, const Input& input) {
    if (hash != *twice) return;
    if (first && key_of(*first) == key_of(input)) {
      throw UsageError(
          fmt::format("{} and {} would both be the track {}; give them ids, or name tracks by "
                      "their folders with --root",
                      first->label(), input.label(), one_line(input.track)));
    }
    first = input;
  });
}

bool ShardJobs::has_name_in(const std::string& series) const {
  return std::ranges::any_of(
      names_, [&](const auto& names) { return names.first.native().starts_with(series + "-"); });
}

Paths ShardJobs::files_of(const fs::path& shard) {
  const std::lock_guard lock(mutex_);
  return files_.of(shard);
}

ShardJob ShardJobs::at(Index index, const std::string& series) {
  ShardJob shard{numbered_layout(), {}};
  if (const IndexRange own = inputs_.own_tar_shards(); index < own.count) {
    shard.number = own.first + index;
    shard.positions = inputs_.positions_of_tar_shard(shard.number);
    if (!is_of_meetings_) {
      shard.input = inputs_.tar_shards()[shard.number].path;
      shard.layout = shar_number(shard.input) ? ShardLayout::shar_fields : ShardLayout::like_input;
      std::tie(shard.name, shard.second_name) = names_[shard.number];
    }
  } else {
    shard.positions =
        IndexRange{inputs_.own_others().first + (index - own.count) * each_, each_}.within(
            inputs_.others());
    shard.number = first_packed_number() + (shard.positions.first - inputs_.others().first) / each_;
  }
  if (shard.is_numbered()) shard.name = numbered_name(shard.layout, series, shard.number);
  shard.fingerprint = fingerprint_of(shard, given_settings(job_));
  return shard;
}

// The notes of earlier runs hold this hash, so for the same job its text must not change.
std::string ShardJobs::fingerprint_of(const ShardJob& shard, const SettingTexts& given) {
  std::string text = fmt::format("tar {} {}", given, job_.stems);
  if (job_.plot) text += " plot";
  if (!shard.is_numbered()) {
    if (job_.join_channels) text += " joined";
    for (const fs::path& file : files_of(shard.input)) {
      struct stat status {};
      text += stat(file.c_str(), &status) == 0 ? stamp_of(status) : "";
    }
  }
  const bool is_guided = method_for(job_.settings).guide != Guide::none;
  Inputs::Reader reader(inputs_, {shard.positions});
  for (std::optional<Input> input; (shard.is_numbered() || is_guided) && (input = reader.next());) {
    text += input->row + input->track;
    if (!input->is_usable()) continue;
    const Record::Origin origin = origin_of(*input);
    if (origin.stamps.empty()) return "";
    text += fmt::format("{}{}{}{}", origin.sources, origin.segment, origin.stamps, origin.guide);
    for (const ListedTurn& turn : input->turns) text += turn.id + turn.text;
  }
  return fmt::format("{:016x}", hash_of(text + (job_.allow_commands ? "|" : "")));
}

}  // namespace unweave
