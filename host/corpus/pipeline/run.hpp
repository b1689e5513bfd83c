#pragma once

#include "host/corpus/output/sink.hpp"

namespace unweave {

using Reporter = std::function<void(const TrackReport&)>;

/// `separate_corpus`, into the sink that `make_sink` gives.
CorpusSummary run_corpus(std::span<Engine> engines, const CorpusJob& job,
                         const SinkMaker& make_sink, const Reporter& report);

}  // namespace unweave
