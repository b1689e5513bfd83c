// The shards that a run is to write.
#pragma once

#include "host/corpus/inputs/inputs.hpp"
#include "host/corpus/output/job_settings.hpp"

namespace unweave {

/// How tracks lie in the files of a shard. docs/shards.md describes each way.
enum class ShardLayout {
  like_input,   ///< the members of an input shard, with the stems among them
  shar_fields,  ///< the files of an input Shar, and further fields
  packed,
  meetings,  ///< a Shar whose cuts are turns or speakers
};

struct ShardJob {
  ShardLayout layout = ShardLayout::packed;
  IndexRange positions;
  Index number = 0;                  ///< of one that is packed, or of meetings
  std::filesystem::path input = {};  ///< the shard that any other is made from
  std::filesystem::path name = {};   ///< from the output folder; of Shar, its tar of recordings
  /// Where one that is made from a shard goes if its name is taken, or may lie already.
  std::filesystem::path second_name = {};
  /// A hash of its inputs' stamps and the settings. Empty if it has a command or a pipe.
  std::string fingerprint = {};

  bool is_numbered() const { return input.empty(); }
  /// A key stands for the same track in all shards of one scope.
  std::string scope() const {
    return is_numbered() ? (layout == ShardLayout::meetings ? "/meetings" : "") : name.native();
  }
  /// What a track's members start with, or in Shar its cut's id.
  std::string key_of(const Input& track) const;
};

/// `series` is what the names of packed shards start with, and names the folder of meetings.
std::filesystem::path numbered_name(ShardLayout layout, const std::string& series, Index number);

/// Those of this task, in order.
class ShardJobs {
 public:
  using TwoNames = std::pair<std::filesystem::path, std::filesystem::path>;

  /// Throws UsageError if two would collide, or one would replace an input.
  ShardJobs(const CorpusJob& job, const Inputs& inputs,
            const CancellationPoint& cancellation_point);

  Index size() const {
    return inputs_.own_tar_shards().count + ceil_div(inputs_.own_others().count, each_);
  }
  /// The numbers that the shards of all tasks take.
  Index numbers() const { return first_packed_number() + ceil_div(inputs_.others().count, each_); }
  bool is_of_meetings() const { return is_of_meetings_; }
  ShardLayout numbered_layout() const {
    return is_of_meetings_ ? ShardLayout::meetings : ShardLayout::packed;
  }
  /// Whether a shard that is made from a shard has a name such as the series' have.
  bool has_name_in(const std::string& series) const;

  /// The name and the second name for each of the inputs' shards, unless they are meetings.
  const std::vector<TwoNames>& names() const { return names_; }

  /// With the stamps that its inputs have now. For one thread at a time.
  ShardJob at(Index index, const std::string& series);
  /// As ShardJob::fingerprint, for a job with those settings. For one thread at a time.
  std::string fingerprint_of(const ShardJob& shard, const SettingTexts& given);
  /// Of an input shard, as ShardFiles gives them. For any thread.
  Paths files_of(const std::filesystem::path& shard);

 private:
  Index first_packed_number() const {
    return is_of_meetings_ ? std::ssize(inputs_.tar_shards()) : 0;
  }
  void name_shards();
  void check_tracks_differ(const CancellationPoint& cancellation_point) const;

  const CorpusJob& job_;
  const Inputs& inputs_;
  bool is_of_meetings_;
  Index each_;
  std::vector<TwoNames> names_;
  std::mutex mutex_;
  ShardFiles files_;
};

}  // namespace unweave
