#pragma once

#include "host/separation/corpus/inputs.hpp"
#include "host/separation/corpus/record.hpp"

namespace unweave {

/// With the stamps that its files have now.
Record::Origin origin_of(const Input& input);

}  // namespace unweave
