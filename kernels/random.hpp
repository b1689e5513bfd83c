// Counter-based random numbers: a value depends on its seed and position alone, so every back end,
// batch and thread count draws the same ones.
#pragma once

#include <cstdint>

namespace unweave {

/// The seed of stream `index` within `seed`, by the SplitMix64 mixing function.
constexpr std::uint64_t derive_seed(std::uint64_t seed, std::uint64_t index) {
  std::uint64_t bits = seed + (index + 1) * 0x9e3779b97f4a7c15ULL;
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9ULL;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebULL;
  return bits ^ (bits >> 31U);
}

/// Uniform in [0, 1).
constexpr float random_unit(std::uint64_t seed, std::uint64_t index) {
  return static_cast<float>(derive_seed(seed, index) >> 40U) * 0x1p-24F;
}

/// A factor's starting value, uniform in [0.1, 1). Integer arithmetic and an exact scaling, so
/// that a fused multiply-add cannot make back ends differ.
constexpr float random_start(std::uint64_t seed, std::uint64_t row, std::uint64_t col) {
  constexpr std::uint64_t kOne = 1U << 24U;
  constexpr std::uint64_t kTenth = kOne / 10 + 1;
  const std::uint64_t bits = derive_seed(derive_seed(seed, row), col) >> 32U;
  return static_cast<float>(kTenth + ((bits * (kOne - kTenth)) >> 32U)) * 0x1p-24F;
}

}  // namespace unweave
