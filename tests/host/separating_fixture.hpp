#pragma once

#include <gtest/gtest.h>

#include "tests/support/checks.hpp"

namespace unweave {

constexpr int kRate = 8000;

class Separating : public testing::Test {
 protected:
  Separation expect_stems_add_up(const Audio& mixture, const std::string& settings) {
    Separation separation = engine.separate(mixture, settings_of(settings));
    for (const Stem& stem : separation.stems) {
      EXPECT_EQ(stem.audio.sample_rate, mixture.sample_rate);
      EXPECT_EQ(stem.audio.channels, mixture.channels);
    }
    EXPECT_GT(snr_db(sum_of_stems(separation), mixture.samples), 100) << settings;
    return separation;
  }

  Engine engine{{.backend = "cpu"}};
};

}  // namespace unweave
