#pragma once

#include "host/corpus/inputs/inputs.hpp"
#include "host/corpus/output/naming.hpp"

namespace unweave {

/// Throws UsageError if two tracks of any shards would share a file, or a file would replace an
/// input, or the table would replace either. It takes eight bytes for each file.
/// Returns the inputs that lie in the output folder: the hashes of their paths there, sorted.
std::vector<std::uint64_t> check_collisions(const Inputs& inputs, const Naming& naming,
                                            const CorpusJob& job,
                                            const CancellationPoint& cancellation_point);

}  // namespace unweave
