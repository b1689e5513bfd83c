#pragma once

#include <vector>

#include "host/scoring/metrics/excerpt.hpp"
#include "kernels/workers.hpp"

namespace unweave {

/// Of the FFT that correlates over so many lags, or applies so many taps, block by block.
Index overlap_save_size(Index lags);

/// C_k(a, b) = Σ_n x_a[n] x_b[n + k], for each lag k below `lags`. The signals x are the channels
/// of the excerpts in a row, or their means. Only the first `leading` excerpts supply an a.
std::vector<Eigen::MatrixXd> correlations(const Workers& workers,
                                          const std::vector<AudioSource>& excerpts, Index leading,
                                          Index lags, bool mix_down);

}  // namespace unweave
