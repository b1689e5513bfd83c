// Local cosine bases: the MDCT, and the best basis in a tree of block sizes.
#pragma once

#include "host/analysis/transforms/transform.hpp"

namespace unweave {

/// With a sine ramp of `ramp` samples. Blocks of all sizes with one ramp are orthogonal wherever
/// they do not overlap, which is what lets a basis mix them.
CosineBlocks cosine_blocks(Index size, Index ramp, Index padding);

/// One value for each block of each level. A block has two children in the level before its own.
using Tree = std::vector<std::vector<float>>;

/// 1 for the blocks that cover the signal at the least cost, and 0 for the others. A parent wins a
/// tie.
Tree best_basis(Tree costs);

Transform mdct_transform(Index block);
/// Blocks have from 1 to 64 times the smallest size.
Transform packet_transform(Index smallest_block);

}  // namespace unweave
