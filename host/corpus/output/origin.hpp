#pragma once

#include "host/corpus/inputs/inputs.hpp"
#include "host/corpus/output/record.hpp"

namespace unweave {

/// With the stamps that its files have now.
Record::Origin origin_of(const Input& input);

}  // namespace unweave
