// The samples that a tar shard holds.
#pragma once

#include <list>
#include <mutex>
#include <unordered_map>

#include "host/io/lists/entry.hpp"
#include "host/io/storage/tar.hpp"

namespace unweave {

struct ShardSample {
  SamplePlace place;
  /// The members that are separated: one, or a track's channels, or none.
  std::vector<std::int64_t> audio = {};
  std::string problem = {};
  bool may_pass = false;  ///< as in Entry
};

/// Whatever is wrong with a shard becomes a sample with a problem.
class ShardIndex {
 public:
  /// With `joins_channels`, the audio members of a key are the channels of a track. If no key has
  /// several, those of a folder are.
  explicit ShardIndex(std::filesystem::path path, bool joins_channels = false,
                      const CancellationPoint& cancellation_point = {});

  const std::vector<TarMember>& members() const { return members_; }
  /// In the order of their first members.
  const std::vector<ShardSample>& samples() const { return samples_; }
  /// The audio members that go with a sample, as its references do, and are not separated.
  const std::vector<std::int64_t>& further_audio() const { return further_audio_; }
  /// Those of them beside a member whose name does not mark it as the sample's audio.
  const std::vector<std::int64_t>& rival_audio() const { return rival_audio_; }

  /// Where its bytes are, which for a link are those of its target. Nothing if that is not here.
  std::optional<Source> source_of(std::int64_t member) const;
  /// The same by its name, with or without a leading "./".
  std::optional<Source> find(const std::string& name) const;

 private:
  void list_members(const CancellationPoint& cancellation_point);
  void add_member(TarReader& tar, TarMember member);
  void add_problem(const std::string& problem, bool may_pass = false);
  bool is_audio(std::int64_t member) const;
  /// Returns the samples that a key's members make.
  std::vector<ShardSample> choose_audio(ShardSample sample);
  void join_by_folders();

  std::filesystem::path path_;
  bool is_shar_;
  std::string identity_;
  std::vector<TarMember> members_;  ///< one whose bytes are not sound has a size of −1
  std::unordered_map<std::string, std::int64_t> by_name_;
  std::unordered_map<std::string, std::size_t> by_key_;  ///< the last sample of each
  std::vector<ShardSample> samples_;
  std::vector<std::int64_t> further_audio_;
  std::vector<std::int64_t> rival_audio_;
};

/// For lists that name members. It keeps the indices that were used last, up to a million members.
class ShardIndices {
 public:
  /// Of the file as it is now. For any thread.
  std::shared_ptr<const ShardIndex> of(const std::filesystem::path& shard);

 private:
  using Kept = std::list<std::pair<std::string, std::shared_ptr<const ShardIndex>>>;

  std::mutex mutex_;
  Kept kept_;  ///< by path and identity, the last used first
  std::unordered_map<std::string, Kept::iterator> places_;
  std::size_t members_ = 0;
};

}  // namespace unweave
