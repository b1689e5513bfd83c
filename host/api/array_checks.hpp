// These throw InputError.
#pragma once

#include "kernels/batch.hpp"
#include "unweave/engine.hpp"

namespace unweave {

void check_matrix(const Array& matrix);
/// An element of weight 0 may hold anything, such as NaN for one that is missing.
void check_array(const std::string& name, const Array& array, const std::vector<Index>& shape,
                 const char* axes, const Array& weights = {});

}  // namespace unweave
