// Draws what each test mixture is made of. Nothing is read or written.
#pragma once

#include "unweave/mix.hpp"

namespace unweave {

struct Ingredient {
  std::filesystem::path file;
  double level = 0;
  double offset = 0;
  double angle = 0;
  std::uint64_t excerpt_seed = 0;
  std::filesystem::path response = {};  ///< none unless it stands in a room
};

struct MixturePlan {
  std::string name;
  std::vector<Ingredient> ingredients;
};

/// A mixture follows from the seed and its number, so a higher count only adds some. Throws
/// UsageError.
std::vector<MixturePlan> plan_mixtures(const MixJob& job);

}  // namespace unweave
