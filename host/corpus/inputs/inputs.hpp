#pragma once

#include "host/corpus/inputs/guides.hpp"
#include "host/io/lists/shards.hpp"
#include "host/io/lists/spool.hpp"
#include "unweave/corpus.hpp"

namespace unweave {

/// An entry with its place in a job. Its paths are as this process must open them.
struct Input : Entry {
  std::int64_t position = 0;  ///< among all the job's inputs
  std::int64_t spool_offset = 0;
  const List* list = nullptr;
  std::string track = {};       ///< what {track} stands for
  std::string refusal = {};     ///< why a row that is well formed is not worked on
  std::uint64_t recording = 0;  ///< for a segment, a hash of its sources as the list gives them
  bool aligns = false;  ///< its files, which may then differ in their rates, starts and clocks
  // For a guided method.
  std::vector<ListedTurn> turns = {};
  std::string diarised_as = {};  ///< its id in the RTTM
  std::vector<StemPath> estimates = {};
  std::filesystem::path score_file = {};
  std::shared_ptr<const MusicScore> score = {};
  /// Where each channel gets a stem. They are known only once it has been decoded.
  std::vector<std::string> channel_names = {};

  bool is_usable() const { return problem.empty() && refusal.empty(); }
  bool is_standard_input() const { return list->path.empty() && sources.front().location == "-"; }
  /// Its audio file, the folder that it joins, or else the list.
  std::filesystem::path path() const;
  /// What messages call it.
  std::string label() const;
};

/// The tracks in each tar shard that is written from other inputs than shards.
Index tracks_in_packed_shard(const CorpusJob& job);

/// All that a job names, in order. Throws UsageError if a list cannot be read.
class Inputs {
 public:
  Inputs(const CorpusJob& job, const CancellationPoint& cancellation_point);

  struct Part {
    std::unique_ptr<List> list;
    std::int64_t end = 0;             ///< the position after its last entry
    std::filesystem::path base = {};  ///< where its relative paths start
  };

  const std::vector<Part>& parts() const { return parts_; }
  /// About its lists and guides, for people.
  const std::vector<std::string>& notices() const { return notices_; }
  std::int64_t size() const { return parts_.empty() ? 0 : parts_.back().end; }
  const Part& part_at(std::int64_t position) const;

  /// The tar shards among the inputs, of all the tasks that `--shard` makes. Only this one's are
  /// listed, and they come first.
  const std::vector<FoundShard>& tar_shards() const { return tar_shards_; }
  IndexRange own_tar_shards() const { return part_of_task(std::ssize(tar_shards_)); }
  IndexRange positions_of_tar_shard(Index number) const;
  /// The positions of all other inputs, and those of them that are this task's.
  IndexRange others() const { return {end_of_samples_, size() - end_of_samples_}; }
  IndexRange own_others() const;
  /// All that this task does.
  std::vector<IndexRange> share() const { return {{0, end_of_samples_}, own_others()}; }
  Index share_size() const { return end_of_samples_ + own_others().count; }

  class Reader {
   public:
    Reader(const Inputs& inputs, std::vector<IndexRange> ranges)
        : inputs_(inputs), ranges_(std::move(ranges)) {}
    std::optional<Input> next();

   private:
    const Inputs& inputs_;
    std::vector<IndexRange> ranges_;
    std::optional<EntrySpool::Reader> entries_;
  };

  Reader all() const { return {*this, {{0, size()}}}; }
  Reader own() const { return {*this, share()}; }
  /// One that a reader has given before.
  Input at(std::int64_t position, std::int64_t spool_offset) const;

  /// Reads a part of the share in order, except that a recording's first segment there is followed
  /// by all its others. So it is decoded once, and is not kept for long.
  class ByRecording {
   public:
    ByRecording(const Inputs& inputs, const std::vector<IndexRange>& ranges)
        : inputs_(inputs),
          in_order_(inputs, ranges),
          begin_(ranges.front().first),
          end_(ranges.back().end()) {}
    std::optional<Input> next();

   private:
    const Inputs& inputs_;
    Reader in_order_;
    std::int64_t begin_;
    std::int64_t end_;
    IndexRange segments_;  ///< that are still to be given
  };

 private:
  struct SegmentPlace {
    std::uint64_t recording;  ///< a hash of its sources
    std::int64_t position;
    std::int64_t offset;  ///< in the spool

    auto operator<=>(const SegmentPlace&) const = default;
  };

  /// Of so many things.
  IndexRange part_of_task(Index count) const;
  Input read_input(EntrySpool::Reader& entries, std::int64_t position) const;
  void add_named(const ListOptions& options);
  void add(std::unique_ptr<List> list, const CancellationPoint& cancellation_point);
  std::string track_of(const Entry& entry) const;
  void complete(Input& input, const Part& part) const;

  const CorpusJob& job_;
  Guides guides_;
  std::vector<FoundShard> tar_shards_;
  std::int64_t end_of_samples_ = 0;
  std::vector<std::string> notices_;
  std::filesystem::path absolute_root_;
  std::vector<Part> parts_;
  EntrySpool spool_;
  std::vector<std::int64_t> checkpoints_;  ///< the offsets of every so many entries in that
  std::vector<SegmentPlace> segments_;     ///< of the share, sorted
};

}  // namespace unweave
