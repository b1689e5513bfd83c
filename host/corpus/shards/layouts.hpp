// Puts the finished tracks of a shard into its files, in their order.
#pragma once

#include "host/corpus/shards/shard_files.hpp"
#include "host/corpus/shards/shard_jobs.hpp"
#include "host/io/storage/tar.hpp"

namespace unweave {

/// A file of a track, among the bytes that wait for the rest of its shard.
struct SpooledFile {
  std::string name;   ///< such as "speech.wav"
  std::string holds;  ///< its stem or its turn; none for a record or a picture
  IndexRange bytes;
};

/// Flushed, and in the order in which they are to appear.
using ShardDrafts = std::vector<std::pair<ShardFile, std::filesystem::path>>;

/// All that a shard is written from. Writing throws InputError or std::system_error.
struct ShardParts {
  const CorpusJob& job;
  const ShardJob& shard;
  const Inputs& inputs;
  const std::vector<TrackNote>& notes;  ///< for each of its positions,
  const std::vector<std::vector<SpooledFile>>&
      files;  ///< as are these, in the order of their names
  Descriptor spool;
  std::filesystem::path folder;  ///< for the drafts
  CancellationPoint cancellation_point;

  /// With its index in the shard.
  void for_each_input(const std::function<void(std::size_t, const Input&)>& take) const;
  std::string text_of(const SpooledFile& file) const {
    return spool.read_at(file.bytes.first, file.bytes.count);
  }
  void add_to(TarWriter& tar, const std::string& name, const SpooledFile& file) const;
};

ShardDrafts write_packed(const ShardParts& parts);
ShardDrafts write_like_input(const ShardParts& parts);
/// `input_files` are those of the input's shard, and each of `stems` gets a field.
ShardDrafts write_shar_fields(const ShardParts& parts, const Paths& input_files,
                              const std::vector<std::string>& stems);
ShardDrafts write_meetings(const ShardParts& parts);

}  // namespace unweave
