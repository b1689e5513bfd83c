#include "host/methods/stereo/channels.hpp"

#include <algorithm>

#include "host/core/arithmetic.hpp"

namespace unweave {
namespace {

/// Σ_t Re(a b*) at each frequency of each item.
std::vector<std::vector<double>> cross_powers(Backend& backend, const Batch& a, const Batch& b) {
  std::vector<std::vector<double>> powers;
  for (const Matrix& sums : backend.download(backend.column_sums(backend.hadamard(a, b)))) {
    std::vector<double>& of_bin = powers.emplace_back(sums.cols / 2);
    for (Index col = 0; col < sums.cols; ++col) of_bin[col / 2] += sums(0, col);
  }
  return powers;
}

Batch times_i(Backend& backend, const Batch& spectra) {
  BinMap turn;
  for (Index real = 0; real < spectra.shape(0).cols; real += 2) {
    turn.add_output(real + 1, {-1});
    turn.add_output(real, {1});
  }
  return backend.map_bins(spectra, turn);
}

}  // namespace

Batch centred(Backend& backend, const Batch& signals) {
  const std::vector<double> sums = backend.sums(signals);
  std::vector<float> gains(signals.size());
  for (Index i = 0; i < signals.size(); ++i)
    gains[i] = static_cast<float>(-sums[i] / static_cast<double>(signals.shape(i).cols));
  Batch result = copy_of(backend, signals);
  add_to(backend, result, backend.filled(signals.shapes(), 1), gains);
  return result;
}

std::vector<double> second_signal_parts(Backend& backend, const Batch& signals) {
  const std::vector<double> own = energies(backend, signals);
  const std::vector<double> cross =
      backend.sums(backend.hadamard(signals.every(2, 0), signals.every(2, 1)));
  std::vector<Index> weaker;
  std::vector<Index> stronger;
  std::vector<float> gains;
  for (Index clip = 0; clip < std::ssize(cross); ++clip) {
    stronger.push_back(2 * clip + (own[2 * clip] < own[2 * clip + 1] ? 1 : 0));
    weaker.push_back(stronger.back() ^ 1);
    gains.push_back(static_cast<float>(-cross[clip] / (own[stronger.back()] + kTiny)));
  }
  const Batch rest = copy_of(backend, signals.select(weaker));
  add_to(backend, rest, signals.select(stronger), gains);
  std::vector<double> parts = energies(backend, rest);
  for (Index clip = 0; clip < std::ssize(parts); ++clip) parts[clip] /= own[stronger[clip]] + kTiny;
  return parts;
}

std::vector<double> quadrature_parts(Backend& backend, const Batch& spectra) {
  constexpr double kLeastRelativePower = 1e-6;
  const auto own = cross_powers(backend, spectra, spectra);
  const auto turned =
      cross_powers(backend, spectra.every(2, 0), times_i(backend, spectra.every(2, 1)));
  std::vector<double> parts;
  for (std::size_t clip = 0; clip < turned.size(); ++clip) {
    const std::vector<double>& left = own[2 * clip];
    const std::vector<double>& right = own[2 * clip + 1];
    const double least = kLeastRelativePower * *std::max_element(left.begin(), left.end());
    double total = 0;
    double sounding = 0;
    for (std::size_t f = 0; f < left.size(); ++f) {
      if (left[f] <= least || right[f] <= least) continue;
      total += turned[clip][f] * turned[clip][f] / (left[f] * right[f]);
      ++sounding;
    }
    parts.push_back(total / std::max(sounding, 1.0));
  }
  return parts;
}

}  // namespace unweave
