#include "host/methods/bleed/leads.hpp"

#include <cmath>
#include <numbers>

#include "host/io/audio/signals.hpp"

namespace unweave {
namespace {

constexpr Index kDraws = 1024;

/// What stands for the level of a muted track, which says nothing of what its microphone hears.
constexpr float kMuted = -1000;
/// The lead over a track that is muted whenever this one is loud.
constexpr double kMostDb = 80;

double quantile_of(std::vector<float> values, double part) {
  std::erase_if(values, [](float lead) { return lead > -kMuted / 2; });
  if (values.empty()) return kMostDb;
  const auto at = values.begin() + quantile_rank(part, std::ssize(values));
  std::ranges::nth_element(values, at);
  return *at;
}

}  // namespace

Leads::Leads(const FirstPass& pass, Index recording) : spectra_(pass.shape.channels) {
  constexpr Index kPieces = 40;
  constexpr double kPieceSeconds = 3;
  const int rate = pass.shape.sample_rate;
  const Index size = FramingChoice().window_at(rate);
  const Framing framing = hann_framing(size, size / 2);
  bin_hz_ = rate / static_cast<double>(size);
  bins_ = IndexRange{0, std::llround(4000 / bin_hz_)}.within({0, framing.bins()});
  // Rumble and offsets belong to nobody.
  const Index lowest = std::min<Index>(std::llround(45 / bin_hz_), bins_.count - 1);
  std::vector<std::pair<std::size_t, double>> levels;  // of each piece, with its end
  const auto add = [&](const Mixtures& piece) {
    const Batch low = piece.backend.stft(piece.signals, framing).columns(0, 2 * bins_.count);
    piece.backend.inspect({low}, [&](HostViews views) {
      for (std::size_t m = 0; m < views.size(); ++m) {
        for (Index t = 0; t < views[m].rows; ++t) {
          for (Index f = lowest; f < bins_.count; ++f)
            spectra_[m].emplace_back(views[m](t, 2 * f), views[m](t, 2 * f + 1));
        }
      }
    });
    const float peak = piece.blocks.empty() ? 1 : piece.blocks.front().peak;
    levels.emplace_back(spectra_.front().size(), peak > 0 ? level_of_peak(peak) : 0);
  };
  if (pass.clips) {
    add(pass.clips->select({recording}));
  } else {
    for (const IndexRange piece : pass.pieces(kPieces, steps_within(kPieceSeconds * rate, 1)))
      add(pass.sample->load(piece));
  }
  bins_ = {lowest, bins_.count - lowest};
  const double loudest = std::ranges::max(levels, {}, [](auto own) { return own.second; }).second;
  for (auto& spectrum : spectra_) {
    std::size_t i = 0;
    for (const auto& [end, level] : levels) {
      for (const auto gain = static_cast<float>(level > 0 ? level / loudest : 0); i < end; ++i)
        spectrum[i] *= gain;
    }
  }
  draw_loud_bins();
}

void Leads::draw_loud_bins() {
  const Index count = std::ssize(spectra_);
  const Index size = std::ssize(spectra_.front());
  const auto power = [&](Index m, Index i) {
    const std::complex<float> x = spectra_[m][std::clamp<Index>(i, 0, size - 1)];
    return double{x.real()} * x.real() + double{x.imag()} * x.imag();
  };
  for (Index m = 0; m < count; ++m) {
    double total = 0;
    for (Index i = 0; i < size; ++i) total += power(m, i);
    levels_db_.push_back(10 * std::log10(total / static_cast<double>(size)));
    Matrix& levels = draws_.emplace_back(count, kDraws);
    double passed = power(m, 0);
    for (Index draw = 0, i = 0; draw < kDraws; ++draw) {
      while (i + 1 < size && passed < total * (static_cast<double>(draw) + 0.5) / kDraws)
        passed += power(m, ++i);
      for (Index k = 0; k < count; ++k) {
        const double around = power(k, i - 1) + power(k, i) + power(k, i + 1);
        levels(k, draw) = power(k, i) > 0 ? static_cast<float>(10 * std::log10(around)) : kMuted;
      }
    }
  }
  usual_.assign(count, std::vector<double>(count));
  for (Index i = 0; i < count * count; ++i)
    usual_[i / count][i % count] = lead_db(i / count, i % count);
}

double Leads::lead_db(Index m, Index k, double part) const {
  std::vector<float> leads(kDraws);
  for (Index i = 0; i < kDraws; ++i) leads[i] = draws_[m](m, i) - draws_[m](k, i);
  return quantile_of(std::move(leads), part);
}

double Leads::margin_db(Index m, const std::vector<Index>& others, double part) const {
  std::vector<float> margins(kDraws, HUGE_VALF);
  for (const Index k : others) {
    const auto loss = static_cast<float>(usual_[k][m]);
    for (Index i = 0; i < kDraws && k != m; ++i)
      margins[i] = std::min(margins[i], draws_[m](m, i) - (draws_[m](k, i) - loss));
  }
  // Where all the others are muted, they explain nothing.
  for (float& margin : margins) margin = std::min(margin, static_cast<float>(kMostDb));
  return quantile_of(std::move(margins), part);
}

double Leads::delay_seconds(Index m, Index k) const {
  constexpr int kSteps = 250;
  constexpr double kStepSeconds = 1e-4;
  std::vector<std::complex<double>> cross(bins_.count);
  std::vector<double> sizes(bins_.count, kTiny);
  for (std::size_t i = 0; i < spectra_[m].size(); ++i) {
    const std::complex<double> product = spectra_[m][i] * std::conj(spectra_[k][i]);
    cross[i % cross.size()] += product;
    sizes[i % cross.size()] += std::sqrt(std::norm(product));
  }
  std::pair<double, double> best;  // a correlation's size, and its lag
  for (int step = -kSteps; step <= kSteps; ++step) {
    const double lag = step * kStepSeconds;
    const std::complex<double> turn = std::polar(1.0, 2 * std::numbers::pi * bin_hz_ * lag);
    std::complex<double> sum;  // by Horner's rule, since only its size counts
    for (Index f = bins_.count - 1; f >= 0; --f) sum = sum * turn + cross[f] / sizes[f];
    best = std::max(best, {std::norm(sum), lag});
  }
  return best.second;
}

}  // namespace unweave
