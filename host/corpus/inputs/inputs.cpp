#include "host/corpus/inputs/inputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/io/storage/workspace.hpp"
#include "host/methods/table.hpp"
#include "host/system/hash.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

constexpr Index kEntriesOfCheckpoint = 256;

bool is_there(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(path, ignored) || shard_and_member(path);
}

/// Kaldi and Lhotse start relative paths in the working folder, and NeMo also in the list's own.
/// The first entry that is found in either decides for the whole list.
class BaseFinder {
 public:
  explicit BaseFinder(const fs::path& list)
      : folder_(list.parent_path()), tries_left_(folder_.empty() ? 0 : 1000) {}

  void look_at(const Entry& entry) {
    if (tries_left_ == 0 || entry.sources.empty()) return;
    const Source& source = entry.sources.front();
    if (source.is_command || source.location.starts_with('/')) return;
    --tries_left_;
    if (is_there(source.location)) {
      tries_left_ = 0;
    } else if (is_there(folder_ / source.location)) {
      tries_left_ = 0;
      base = folder_;
    }
  }

  fs::path base;

 private:
  fs::path folder_;
  int tries_left_;
};

void check_share(const CorpusJob& job) {
  constexpr std::int64_t kMostShards = 1'000'000;
  if (job.shard < 0 || job.shard >= job.shards || job.shards > kMostShards)
    throw UsageError(
        fmt::format("--shard I/N needs N from 1 to {}, and I from 0 to N - 1, not {}/{}",
                    kMostShards, job.shard, job.shards));
}

}  // namespace

Index tracks_in_packed_shard(const CorpusJob& job) {
  constexpr Index kClips = 1000;
  if (job.tar_samples > 0) return job.tar_samples;
  return method_for(job.settings).guide == Guide::turns ? 1 : kClips;
}

fs::path Input::path() const {
  if (list->joins_folders && problem.empty()) return folder();
  return sources.empty() || sources.front().is_command ? list->path
                                                       : fs::path(sources.front().location);
}

std::string Input::label() const {
  if (list->path.empty() && sources.front().is_embedded()) return path().string() + " (" + id + ")";
  if (list->path.empty()) return is_standard_input() ? "standard input" : path().string();
  if (!is_usable() || sources.front().is_command)
    return fmt::format("{}, line {}{}", list->path.string(), line,
                       is_usable() ? " (" + track + ")" : "");
  return sources.front().location +
         (segment || !mix.parts.empty() || sources.front().is_embedded() ? " (" + track + ")" : "");
}

Inputs::Inputs(const CorpusJob& job, const CancellationPoint& cancellation_point)
    : job_(job), guides_(job, cancellation_point) {
  check_share(job);
  if (std::count(job.inputs.begin(), job.inputs.end(), "-") +
          std::count(job.lists.begin(), job.lists.end(), "-") + (job.rttm == "-" ? 1 : 0) >
      1)
    throw UsageError("standard input can be read only once");
  if (!job.root.empty()) {
    if (std::error_code ignored; job.lists.empty() || !fs::is_directory(job.root, ignored))
      throw UsageError(job.lists.empty() ? "--root applies only to --list"
                                         : "--root " + job.root.string() + " is not a folder");
    absolute_root_ = fs::absolute(job.root).lexically_normal();
  }
  if (job.join_channels && !job.lists.empty())
    throw UsageError("--join-channels does not apply to --list, whose entries say what they join");
  const bool of_meetings = guides_.kind() == Guide::turns;
  const ListOptions options{
      .use_segments = job.use_segments,
      .root = job.root,
      .cancellation_point = cancellation_point,
      .by_recording = of_meetings,
      .turns = of_meetings && job.rttm.empty() && job.settings.diarize != true,
      .joins_channels = job.join_channels,
      .all_channels = job.settings.channels.has_value(),
      .is_resampled = job.sample_rate != 0};
  add_named(options);
  for (const fs::path& path : job.lists) {
    const std::int64_t before = size();
    add(open_list(path, options), cancellation_point);
    if (size() == before && parts_.back().list->passed_over.count == 0)
      throw UsageError("--list " + path.string() + ": it has no entries");
  }
  // Every task reads all but the tar shards, and their counts are to add up.
  for (std::size_t n = tar_shards_.empty() ? 0 : 1; n < parts_.size() && job.shard > 0; ++n)
    parts_[n].list->passed_over = {};
  std::erase_if(segments_, [own = own_others()](const SegmentPlace& place) {
    return place.position < own.first || place.position >= own.end();
  });
  segments_.shrink_to_fit();
  std::ranges::sort(segments_, std::less());
  Reader reader = all();
  std::ranges::move(guides_.check([&] {
    cancellation_point();
    return reader.next();
  }),
                    std::back_inserter(notices_));
}

void Inputs::add_named(const ListOptions& options) {
  SortedInputs sorted = sort_inputs(job_.inputs, job_.output);
  tar_shards_ = std::move(sorted.shards);
  if (!tar_shards_.empty()) {
    const IndexRange own = own_tar_shards();
    add(shard_list(std::span(tar_shards_).subspan(own.first, own.count), options),
        options.cancellation_point);
    end_of_samples_ = size();
  }
  if (!sorted.others.empty())
    add(named_inputs(sorted.others, job_.output, job_.join_channels), options.cancellation_point);
  if (job_.shard > 0) return;
  for (const fs::path& shard : sorted.unread)
    parts_.front().list->passed_over.add(shard, "only shards that are plain or gzipped are read");
  for (const fs::path& folder : sorted.unsearched)
    parts_.front().list->passed_over.add(folder, "it is a link to a folder, or cannot be read");
}

void Inputs::add(std::unique_ptr<List> list, const CancellationPoint& cancellation_point) {
  BaseFinder finder(job_.root.empty() ? list->path : "");
  std::int64_t end = size();
  list->read([&](const Entry& entry) {
    cancellation_point();
    finder.look_at(entry);
    if (entry.segment) segments_.push_back({hash_of(entry.sources_key()), end, spool_.end()});
    if (end % kEntriesOfCheckpoint == 0) checkpoints_.push_back(spool_.end());
    spool_.add(entry);
    ++end;
  });
  if (job_.only_diarize) list->name += "-diarized";  // apart from the lists of any stems
  if (std::any_of(parts_.begin(), parts_.end(),
                  [&](const Part& part) { return part.list->name == list->name; }))
    list->name += fmt::format("-{}", parts_.size() + 1);
  const fs::path base = list->path.empty() || job_.root.empty() ? finder.base : job_.root;
  std::ranges::copy(list->notices, std::back_inserter(notices_));
  if (list->turn_format == TurnFormat::kaldi_folder && !job_.tar && !job_.only_diarize &&
      (job_.format.container != Container::wav || job_.format.sample_type != SampleType::int16))
    notices_.emplace_back(
        "Kaldi's own programs read only 16-bit WAV; for them, give --format wav --bits 16");
  parts_.push_back({std::move(list), end, base});
}

std::string Inputs::track_of(const Entry& entry) const {
  if (!entry.id.empty()) return entry.id;
  std::string name = entry.sources.front().location;
  const std::string below =
      absolute_root_.empty()
          ? ""
          : fs::absolute(name).lexically_normal().lexically_relative(absolute_root_);
  name = below.empty() || below.starts_with("../") ? name.substr(name.rfind('/') + 1) : below;
  if (const std::size_t dot = name.rfind('.');
      dot != std::string::npos && dot > name.rfind('/') + 1)
    name.resize(dot);
  if (entry.segment && entry.segment->start > 0)
    name += fmt::format("-{}", std::llround(1000 * entry.segment->start));
  return name;
}

void Inputs::complete(Input& input, const Part& part) const {
  for (Source& source : input.sources) {
    if (source.is_command && !job_.allow_commands)
      input.refusal = "it is a shell command, which runs only with --allow-commands";
    if (!source.is_command && !part.base.empty() && !source.location.starts_with('/'))
      source.location = part.base / source.location;
  }
  if (!input.is_usable()) return;
  input.track = track_of(input);
  input.aligns = job_.align && input.list->joins_folders;
  if (const std::string flaw = flaw_of_track_name(input.track); !flaw.empty())
    input.refusal = fmt::format("its name '{}' {}", one_line(input.track.substr(0, 100)), flaw);
  if (input.is_usable()) guides_.attach(input);
}

const Inputs::Part& Inputs::part_at(std::int64_t position) const {
  return *std::ranges::upper_bound(parts_, position, {}, &Part::end);
}

IndexRange Inputs::part_of_task(Index count) const {
  const Index first = count * job_.shard / job_.shards;
  return {first, count * (job_.shard + 1) / job_.shards - first};
}

IndexRange Inputs::positions_of_tar_shard(Index number) const {
  const Index first = number > own_tar_shards().first ? tar_shards_[number - 1].end : 0;
  return {first, tar_shards_[number].end - first};
}

// The packing must not depend on how the work is divided.
IndexRange Inputs::own_others() const {
  const Index each = job_.tar ? tracks_in_packed_shard(job_) : 1;
  const IndexRange own = part_of_task(ceil_div(others().count, each));
  return IndexRange{end_of_samples_ + own.first * each, own.count * each}.within(others());
}

Input Inputs::read_input(EntrySpool::Reader& entries, std::int64_t position) const {
  const std::int64_t offset = entries.offset();
  const Part& part = part_at(position);
  Input input{entries.next(), position, offset, part.list.get()};
  if (input.segment) input.recording = hash_of(input.sources_key());
  complete(input, part);
  return input;
}

Input Inputs::at(std::int64_t position, std::int64_t spool_offset) const {
  EntrySpool::Reader entries(spool_, spool_offset);
  return read_input(entries, position);
}

std::optional<Input> Inputs::Reader::next() {
  for (; !ranges_.empty() && ranges_.front().count == 0; entries_.reset())
    ranges_.erase(ranges_.begin());
  if (ranges_.empty()) return std::nullopt;
  IndexRange& left = ranges_.front();
  if (!entries_) {
    entries_.emplace(inputs_.spool_, inputs_.checkpoints_[left.first / kEntriesOfCheckpoint]);
    for (Index passed = 0; passed < left.first % kEntriesOfCheckpoint; ++passed) entries_->next();
  }
  --left.count;
  return inputs_.read_input(*entries_, left.first++);
}

std::optional<Input> Inputs::ByRecording::next() {
  const std::vector<SegmentPlace>& places = inputs_.segments_;
  if (segments_.count > 0) {
    --segments_.count;
    const SegmentPlace& place = places[segments_.first++];
    return inputs_.at(place.position, place.offset);
  }
  while (std::optional<Input> input = in_order_.next()) {
    if (!input->segment) return input;
    const auto first_from = [&](std::int64_t position) {
      return std::lower_bound(places.begin(), places.end(),
                              SegmentPlace{input->recording, position, 0}) -
             places.begin();
    };
    const Index first = first_from(begin_);
    if (places[first].position != input->position) continue;
    segments_ = {first + 1, first_from(end_) - first - 1};
    return input;
  }
  return std::nullopt;
}

}  // namespace unweave
