#pragma once

#include <functional>
#include <string>
#include <vector>

#include "host/diagnostics/checks.hpp"

namespace unweave {

void expect_checks_pass(const std::vector<Check>& checks, Engine& engine);
void expect_mentions(const std::string& text, const std::vector<std::string>& parts);

template <class Exception>
void expect_error(const std::function<void()>& call, const std::vector<std::string>& parts) {
  std::string message = "nothing was thrown";
  try {
    call();
  } catch (const Exception& error) {
    message = error.what();
  }
  expect_mentions(message, parts);
}

/// How far the error lies below the expected signal. NaN if the lengths differ.
double snr_db(const std::vector<float>& actual, const std::vector<float>& expected);
std::vector<float> sum_of_stems(const Separation& separation);
/// The past of steady tones predicts them in many ways, which rounding must not turn into noise.
void expect_dereverberation_takes_out_tones(Engine& engine, Index frames,
                                            const std::string& settings);
/// Steady tones over a faint hiss: each of their bins is all but singular.
Audio steady_tones(Index frames, int channels, float hiss);

}  // namespace unweave
