#include "host/scoring/metrics/correlations.hpp"

#include <bit>

#include "host/scoring/metrics/real_fft.hpp"

namespace unweave {
namespace {

using Lags = std::vector<Eigen::MatrixXd>;

/// Overlap-save: a block of x_a meets the same block of x_b and the lags − 1 samples after it.
struct Correlator {
  const std::vector<AudioSource>& excerpts;
  bool mix_down;
  Index channels;
  Index rows;
  Index cols;
  Index lags;
  Index size = overlap_save_size(lags);
  Index block = size - lags + 1;

  void load(RealFft& fft, Index signal, const Excerpt& excerpt) const {
    const Index count = excerpt.cols();
    const auto samples = excerpt.cast<double>();
    if (mix_down && excerpt.rows() > 1) {
      fft.signal().head(count) = samples.colwise().mean().transpose();
    } else {
      fft.signal().head(count) = samples.row(signal % channels).transpose();
    }
    fft.signal().tail(size - count) = 0;
  }

  Lags of_blocks(Index first_block, Index end_block) const {
    RealFft fft(size);
    Eigen::ArrayXXcd early(size / 2 + 1, rows);
    Eigen::ArrayXXcd late(size / 2 + 1, cols);
    Eigen::ArrayXXcd products = Eigen::ArrayXXcd::Zero(size / 2 + 1, rows * cols);
    for (Index at = first_block; at < end_block; ++at) {
      Audio piece;
      for (Index b = 0; b < cols; ++b) {
        const AudioSource& audio = excerpts[b / channels];
        if (b % channels == 0)
          piece = audio.read({at * block, std::min(size, audio.shape.frames - at * block)});
        load(fft, b, excerpt_of(piece));
        fft.forward();
        late.col(b) = fft.spectrum();
        if (b >= rows) continue;
        fft.signal().tail(size - block) = 0;
        fft.forward();
        early.col(b) = fft.spectrum().conjugate();
      }
      for (Index pair = 0; pair < rows * cols; ++pair)
        products.col(pair) += early.col(pair % rows) * late.col(pair / rows);
    }
    Lags result(lags, Eigen::MatrixXd(rows, cols));
    for (Index pair = 0; pair < rows * cols; ++pair) {
      fft.spectrum() = products.col(pair) / static_cast<double>(size);
      fft.backward();
      for (Index k = 0; k < lags; ++k) result[k](pair) = fft.signal()(k);
    }
    return result;
  }
};

}  // namespace

Index overlap_save_size(Index lags) {
  return static_cast<Index>(std::bit_ceil<std::uint64_t>(std::max<Index>(8 * lags, 1024)));
}

Lags correlations(const Workers& workers, const std::vector<AudioSource>& excerpts, Index leading,
                  Index lags, bool mix_down) {
  const Index channels = mix_down ? 1 : excerpts.front().shape.channels;
  const Correlator correlator{
      excerpts, mix_down, channels, leading * channels, std::ssize(excerpts) * channels, lags};
  // The parts follow from the length alone, so the sums do not depend on the threads.
  const Index blocks = ceil_div(excerpts.front().shape.frames, correlator.block);
  std::vector<Lags> parts(std::clamp<Index>(blocks / 16, 1, 16));
  const Index count = std::ssize(parts);
  workers.for_each(count, [&](Index part) {
    parts[part] = correlator.of_blocks(part * blocks / count, (part + 1) * blocks / count);
  });
  for (Index part = 1; part < count; ++part) {
    for (Index k = 0; k < lags; ++k) parts[0][k] += parts[part][k];
  }
  return std::move(parts[0]);
}

}  // namespace unweave
