#include "tests/support/checks.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "host/diagnostics/synthetic.hpp"

namespace unweave {

void expect_checks_pass(const std::vector<Check>& checks, Engine& engine) {
  EXPECT_FALSE(checks.empty());
  for (const Check& check : checks) {
    const CheckResult result = run_check(check, engine);
    EXPECT_TRUE(result.passed()) << result.name << " on " << engine.device() << ": " << result.error
                                 << " " << result.problem;
  }
}

void expect_mentions(const std::string& text, const std::vector<std::string>& parts) {
  for (const std::string& part : parts) {
    EXPECT_NE(text.find(part), std::string::npos) << "'" << part << "' is not in: " << text;
  }
}

double snr_db(const std::vector<float>& actual, const std::vector<float>& expected) {
  if (actual.size() != expected.size()) return std::nan("");
  double signal = 0;
  double error = 0;
  for (std::size_t i = 0; i < expected.size(); ++i) {
    signal += std::pow(double{expected[i]}, 2);
    error += std::pow(double{actual[i]} - expected[i], 2);
  }
  return 10 * std::log10(signal / error);
}

Audio steady_tones(Index frames, int channels, float hiss) {
  Audio tones{8000, channels, random_matrices({{1, frames * channels}}, 1, -1)[0].values};
  for (Index i = 0; i < frames; ++i) {
    const auto time = static_cast<double>(i);
    for (int channel = 0; channel < channels; ++channel) {
      float& sample = tones.samples[i * channels + channel];
      sample = hiss * sample + static_cast<float>(std::sin(0.1 * time + channel) +
                                                  std::sin(0.73 * time + 2 * channel));
    }
  }
  return tones;
}

void expect_dereverberation_takes_out_tones(Engine& engine, Index frames,
                                            const std::string& settings) {
  const Audio tones = steady_tones(frames, 4, 0);
  const Separation separation = engine.separate(tones, settings_of("method=dereverb " + settings));
  EXPECT_GT(snr_db(separation.stems[1].audio.samples, tones.samples), 15) << settings;
}

std::vector<float> sum_of_stems(const Separation& separation) {
  std::vector<float> sum(separation.stems.at(0).audio.samples.size());
  for (const Stem& stem : separation.stems) {
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += stem.audio.samples.at(i);
  }
  return sum;
}

}  // namespace unweave
