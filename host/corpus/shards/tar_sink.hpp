#pragma once

#include "host/corpus/output/sink.hpp"

namespace unweave {

/// Writes tar shards. A finished track waits on the disk for the rest of its shard, which then
/// appears whole and with its tracks in their order.
std::unique_ptr<Sink> tar_sink(const CorpusJob& job, const Naming& naming, const Inputs& inputs,
                               const CancellationPoint& cancellation_point);

}  // namespace unweave
