#include "host/analysis/transforms/cosine_packets.hpp"

#include <cmath>
#include <numbers>

#include "host/core/arithmetic.hpp"

namespace unweave {
namespace {

constexpr Index kDepth = 6;
constexpr Index kLongestBlock = 1 << 18;

std::vector<Tree> choose_bases(Backend& backend, const Batch& signals, const Edit& edit,
                               const std::vector<CosineBlocks>& levels) {
  std::vector<Tree> trees;
  for (const CosineBlocks& level : levels) {
    const Batch costs = edit.basis_costs(backend.local_cosines(signals, level));
    const std::vector<Matrix> of_blocks = backend.download(backend.row_sums(costs));
    trees.resize(of_blocks.size());
    for (std::size_t i = 0; i < trees.size(); ++i) trees[i].push_back(of_blocks[i].values);
  }
  for (Tree& tree : trees) tree = best_basis(tree);
  return trees;
}

}  // namespace

CosineBlocks cosine_blocks(Index size, Index ramp, Index padding) {
  CosineBlocks blocks{size, padding, std::vector<float>(ramp)};
  for (Index i = 0; i < ramp; ++i) {
    blocks.ramp[i] = static_cast<float>(std::sin(
        std::numbers::pi / 2 * (static_cast<double>(i) + 0.5) / static_cast<double>(ramp)));
  }
  return blocks;
}

Tree best_basis(Tree costs) {
  Tree chosen = costs;
  chosen[0].assign(chosen[0].size(), 1);
  for (std::size_t level = 1; level < costs.size(); ++level) {
    for (std::size_t block = 0; block < costs[level].size(); ++block) {
      const float of_children = costs[level - 1][2 * block] + costs[level - 1][2 * block + 1];
      const bool wins = costs[level][block] <= of_children;
      chosen[level][block] = wins ? 1 : 0;
      if (!wins) costs[level][block] = of_children;
      for (std::size_t below = 0; wins && below < level; ++below) {
        const std::size_t count = std::size_t{1} << (level - below);
        std::fill_n(&chosen[below][block * count], count, 0.0F);
      }
    }
  }
  return chosen;
}

Transform mdct_transform(Index block) {
  return [blocks = cosine_blocks(block, block, block)](Backend& backend, const Batch& signals,
                                                       const Edit& edit,
                                                       const std::vector<Shape>& shapes) {
    return backend.inverse_local_cosines(edit.outputs(backend.local_cosines(signals, blocks)),
                                         blocks, shapes);
  };
}

// A basis is a sum over the levels, each with the blocks that were not chosen set to zero.
Transform packet_transform(Index smallest_block) {
  Index depth = 0;
  while (depth < kDepth && smallest_block << depth <= kLongestBlock / 2) ++depth;
  std::vector<CosineBlocks> levels;
  for (Index level = 0; level <= depth; ++level)
    levels.push_back(
        cosine_blocks(smallest_block << level, smallest_block, smallest_block << depth));

  return [levels](Backend& backend, const Batch& signals, const Edit& edit,
                  const std::vector<Shape>& shapes) {
    const std::vector<Tree> bases = choose_bases(backend, signals, edit, levels);
    Batch outputs = backend.zeros(shapes);
    for (std::size_t level = 0; level < levels.size(); ++level) {
      std::vector<Matrix> columns;
      for (const Tree& basis : bases)
        columns.emplace_back(std::ssize(basis[level]), 1).values = basis[level];
      const Batch row = backend.filled({{1, levels[level].size}}, 1);
      const Batch masks =
          backend.matmul(backend.upload(columns), row.repeat(std::ssize(bases)), false);
      const Batch edited = edit.outputs(backend.local_cosines(signals, levels[level]));
      const Batch kept = backend.apply_masks(edited, masks.repeat(edited.size() / masks.size()));
      add_to(backend, outputs, backend.inverse_local_cosines(kept, levels[level], shapes));
    }
    return outputs;
  };
}

}  // namespace unweave
