// Where and when a measurement was made.
#pragma once

#include "tools/rows.hpp"
#include "unweave/devices.hpp"
#include "unweave/engine.hpp"

namespace unweave::cli {

/// The version, commit, date, processor, driver and toolkit.
Fields provenance(const Devices& devices);
/// Those, with the engine's GPU and the precision that was asked for.
Fields provenance(const Engine& engine, const EngineOptions& options);

}  // namespace unweave::cli
