#include "host/pictures/thumbnails.hpp"

#include "host/analysis/transforms/framing.hpp"
#include "host/scoring/metrics/excerpt.hpp"
#include "host/scoring/metrics/real_fft.hpp"

namespace unweave {

Thumbnails::Thumbnails(Index frames, int sample_rate)
    : frames_(frames), sample_rate_(sample_rate) {}

void Thumbnails::add(const Audio& mixture, const std::vector<Stem>& stems) {
  Matrix silence(kColumns, kRows);
  silence.values.assign(silence.values.size(), -INFINITY);
  levels_.resize(1 + stems.size(), silence);
  add(mixture, levels_[0]);
  for (std::size_t n = 0; n < stems.size(); ++n) add(stems[n].audio, levels_[1 + n]);
  done_ += mixture.frames();
}

// A pixel shows the highest power among the frames and the bins that it covers.
void Thumbnails::add(const Audio& audio, Matrix& levels) const {
  constexpr Index kMostLooksPerColumn = 8;
  const Index size = fast_size_near(0.064 * sample_rate_);
  const Eigen::ArrayXd window =
      Eigen::ArrayXf::Map(hann_framing(size, size).window.data(), size).cast<double>();
  const Index looks =
      kColumns * std::min(ceil_div(2 * frames_, kColumns * size), kMostLooksPerColumn);
  const Eigen::ArrayXd edges =
      lowest_hz() * static_cast<double>(size) / sample_rate_ *
      Eigen::ArrayXd::LinSpaced(kRows + 1, 0, std::log(highest_hz() / lowest_hz())).exp();
  RealFft fft(size);
  for (Index look = 0; look < looks; ++look) {
    const Index centre = (2 * look + 1) * frames_ / (2 * looks) - done_;
    if (centre < 0 || centre >= audio.frames()) continue;
    const Index count = std::min(size, audio.frames());
    const Excerpt samples =
        excerpt_of(audio, {std::clamp<Index>(centre - size / 2, 0, audio.frames() - count), count});
    Eigen::ArrayXd power = Eigen::ArrayXd::Zero(size / 2 + 1);
    for (Index channel = 0; channel < audio.channels; ++channel) {
      fft.signal() = 0;
      fft.signal().segment((size - count) / 2, count) =
          samples.row(channel).transpose().cast<double>();
      fft.signal() *= window;
      fft.forward();
      power += fft.spectrum().abs2();
    }
    float* column = levels.row(look * kColumns / looks);
    for (Index row = 0; row < kRows; ++row) {
      const Index below = std::min(static_cast<Index>(edges(row)), size / 2 - 1);
      double highest =
          std::lerp(power(below), power(below + 1), edges(row) - static_cast<double>(below));
      for (Index bin = below + 1; static_cast<double>(bin) < edges(row + 1) && bin < power.size();
           ++bin)
        highest = std::max(highest, power(bin));
      column[row] = std::max(column[row], static_cast<float>(10 * std::log10(highest)));
    }
  }
}

}  // namespace unweave
