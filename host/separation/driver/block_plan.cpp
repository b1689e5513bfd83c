#include "host/separation/driver/block_plan.hpp"

#include "host/analysis/transforms/framing.hpp"
#include "host/methods/table.hpp"

namespace unweave {

bool takes_blocks(AudioShape shape, const Settings& settings) {
  if (method_for(settings).guide != Guide::none) return true;
  // Saved factors are those of one model.
  if (settings.save_factors == true) return false;
  const Footprint footprint = method_for(settings).footprint(shape, settings);
  if (shape.seconds() <= footprint.most_block_seconds &&
      footprint.bytes(shape.frames) <= kMostBlockBytes)
    return false;
  return plan_blocks(shape, footprint).count > 1;
}

BlockPlan plan_blocks(AudioShape shape, const Footprint& footprint) {
  constexpr double kShortestSeconds = 2;
  constexpr Index kFadesPerBlock = 12;
  const double fitting = static_cast<double>(kMostBlockBytes - footprint.fixed_bytes) /
                             (sizeof(float) * footprint.floats_per_frame) -
                         static_cast<double>(footprint.window);
  const double seconds =
      std::clamp(fitting / shape.sample_rate, kShortestSeconds, footprint.most_block_seconds);
  const Index longest = std::max({steps_within(seconds * shape.sample_rate, 1),
                                  footprint.least_block_frames, 4 * kFadesPerBlock});
  const Index fade =
      std::min(longest / kFadesPerBlock, std::max<Index>(shape.sample_rate, 2 * footprint.window));
  if (shape.frames <= longest) return {shape.frames};
  return {shape.frames, ceil_div(shape.frames - fade, longest - fade), fade};
}

}  // namespace unweave
