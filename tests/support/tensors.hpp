#pragma once

#include "host/diagnostics/device_array.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "host/diagnostics/synthetic_room.hpp"
#include "unweave/error.hpp"

namespace unweave {

/// That `separate_into` agrees with Engine::separate, and writes 0 wherever there is no stem.
std::vector<Separation> expect_tensors_as_host(Engine& engine, const std::vector<Audio>& clips,
                                               const std::string& settings);

/// The same of `gss`, in several blocks, and of `refine`.
void expect_guided_tensors_as_host(Engine& engine);

}  // namespace unweave
