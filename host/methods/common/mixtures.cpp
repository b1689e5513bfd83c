#include "host/methods/common/mixtures.hpp"

namespace unweave {

std::vector<Index> items_of(const std::vector<Index>& clips, Index each) {
  std::vector<Index> items(clips.size() * each);
  for (Index i = 0; i < std::ssize(items); ++i) items[i] = clips[i / each] * each + i % each;
  return items;
}

Mixtures Mixtures::select(const std::vector<Index>& clips) const {
  Mixtures some = with_signals(signals.select(items_of(clips, channels)));
  if (!blocks.empty()) some.blocks = unweave::picked(blocks, clips);
  return some;
}

std::vector<Index> Mixtures::inputs_of_stems(Index stems) const {
  std::vector<Index> inputs(signals.size() * stems);
  for (Index i = 0; i < std::ssize(inputs); ++i)
    inputs[i] = i / (stems * channels) * channels + i % channels;
  return inputs;
}

Index DeferredStatistics::items() const {
  Index count = 0;
  for (const Batch& table : tables) count += table.size();
  return count;
}

DeferredStatistics in_turn(const std::vector<DeferredStatistics>& all) {
  std::vector<Batch> tables;
  std::vector<std::pair<Index, decltype(DeferredStatistics::apply)>> steps;
  for (const DeferredStatistics& own : all) {
    tables.insert(tables.end(), own.tables.begin(), own.tables.end());
    steps.emplace_back(own.items(), own.apply);
  }
  return {tables, [steps](std::span<const Matrix> left, Estimate& estimate) {
            for (const auto& [count, apply] : steps) {
              apply(left.first(count), estimate);
              left = left.subspan(count);
            }
          }};
}

}  // namespace unweave
