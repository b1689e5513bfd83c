// Tells whether tracks in two shards are the same. It keeps hashes, so a million take little
// memory.
#pragma once

#include <algorithm>
#include <array>
#include <set>

#include "host/corpus/shards/notes.hpp"

namespace unweave {

/// The shards among which a key stands for one track: those of a series, or else one input's.
std::string family_of(const std::filesystem::path& name, const ShardNote& note);

/// The tracks that some shards have anew. An earlier track is one of them if it has the same key
/// and the same samples. In their own family, it is enough that it was read from the same file, and
/// in a series with `overwrites` that it has the key.
class RedoneTracks {
 public:
  explicit RedoneTracks(bool overwrites = false) : overwrites_(overwrites) {}

  void add(const ShardNote& note, const std::string& family);
  /// The keys of those that the earlier shard holds, and how many others it has.
  std::pair<std::set<std::string>, std::int64_t> among(const ShardNote& earlier,
                                                       const std::string& family);

 private:
  std::uint64_t hash_of_place(const ShardNote& note, const TrackNote& track,
                              const std::string& family) const;

  bool overwrites_;
  std::vector<std::uint64_t> hashes_;
  bool is_sorted_ = true;
};

/// The tracks that a series held when the run began.
class HeldTracks {
 public:
  void add(const ShardNote& note);
  void sort() { std::ranges::sort(tracks_); }

  enum class Rival { none, of_the_same_file, of_another_file };
  /// What the series has under that key, with other samples.
  Rival rival_of(const std::string& key, const Record& record) const;

 private:
  std::vector<std::array<std::uint64_t, 3>> tracks_;  ///< key, samples and location
};

}  // namespace unweave
