#pragma once

#include "host/corpus/shards/notes.hpp"
#include "host/corpus/shards/shard_jobs.hpp"

namespace unweave {

/// Gives a note of version 1, whose tracks were read from its shard, a track for each input. False
/// if the shard has to be made again.
bool migrate_note(const ShardJob& shard, const Inputs& inputs, ShardNote& note);

}  // namespace unweave
