#include <fmt/format.h>

#include "host/corpus/pipeline/run.hpp"
#include "host/corpus/shards/tar_sink.hpp"
#include "unweave/error.hpp"

namespace unweave {

CorpusSummary separate_corpus(std::span<Engine> engines, const CorpusJob& job,
                              const Reporter& report) {
  if (engines.empty()) throw UsageError("a corpus run needs an engine");
  if (!(job.input_timeout >= 0)) throw UsageError("--input-timeout cannot be negative");
  if (!(job.min_confidence >= 0) || job.min_confidence > 1)
    throw UsageError(
        fmt::format("--min-confidence must be from 0 to 1, not {}", job.min_confidence));
  if (job.tar_samples < 0) throw UsageError("--tar-samples cannot be negative");
  if (job.tar && job.report)
    throw UsageError(
        "--tar does not go with --report, whose page cannot play what is in a shard; --plot puts "
        "each picture there");
  if (job.tar && job.filename != CorpusJob().filename)
    throw UsageError(
        "--tar does not go with --filename, since readers of shards need KEY.STEM.EXT");
  return run_corpus(engines, job, job.tar ? tar_sink : folder_sink, report);
}

CorpusSummary separate_corpus(Engine& engine, const CorpusJob& job, const Reporter& report) {
  return separate_corpus(std::span(&engine, 1), job, report);
}

}  // namespace unweave
