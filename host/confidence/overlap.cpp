#include <cmath>

#include "host/confidence/confidence.hpp"
#include "host/core/arithmetic.hpp"

namespace unweave {
namespace {

/// The inner products of a clip's stems: those at a distance of 0 from each other, then 1, and so
/// on.
struct Products {
  std::span<const Matrix> sums;  ///< one for each channel
  Index stems;
  Index channels;

  double operator()(Index m, Index n) const {
    const Index distance = m - n;
    const Index pair = distance * stems - distance * (distance - 1) / 2 + n;
    double sum = 0;
    for (const Matrix& own : sums.subspan(pair * channels, channels)) sum += own(0, 0);
    return sum;
  }
};

void note_overlap(const Products& products, Estimate& estimate) {
  for (Index m = 0; m < sources_among(estimate.stems); ++m) {
    for (Index n = 0; n < m; ++n) {
      const double norms = std::sqrt(products(m, m) * products(n, n));
      if (norms == 0) continue;
      const double decibels =
          10 * std::log10(std::clamp(std::abs(products(m, n)) / norms, 0.01, 1.0));
      double& largest = estimate.features.emplace("overlap_db", decibels).first->second;
      largest = std::max(largest, decibels);
    }
  }
}

}  // namespace

// Stems at one distance from each other go together, so that no more is held than the stems take.
void add_overlap(Backend& backend, Estimates& estimates,
                 const std::function<void(Index, const std::string&, double)>& check) {
  std::vector<Batch> parts;
  for (const Estimate& estimate : estimates) parts.push_back(estimate.signals);
  const Index channels = parts.front().size() / std::ssize(estimates.front().stems);
  const Batch signals = concatenated(backend, parts);
  std::vector<std::vector<Batch>> tables(estimates.size());
  for (Index distance = 0;; distance += channels) {
    std::vector<Index> earlier;
    std::vector<Index> later;
    std::vector<std::vector<Index>> of_clip(parts.size());
    for (Index clip = 0, first = 0; clip < std::ssize(parts); first += parts[clip++].size()) {
      for (Index i = distance; i < parts[clip].size(); ++i) {
        of_clip[clip].push_back(std::ssize(later));
        earlier.push_back(first + i - distance);
        later.push_back(first + i);
      }
    }
    if (later.empty()) break;
    const Batch sums =
        totals(backend, backend.hadamard(signals.select(earlier), signals.select(later)));
    for (std::size_t clip = 0; clip < parts.size(); ++clip) {
      if (!of_clip[clip].empty()) tables[clip].push_back(sums.select(of_clip[clip]));
    }
  }
  for (Index clip = 0; clip < std::ssize(parts); ++clip) {
    const auto read = [=](std::span<const Matrix> sums, Estimate& estimate) {
      const Products products{sums, std::ssize(estimate.stems), channels};
      for (Index n = 0; n < products.stems; ++n)
        check(clip, estimate.stems[n], std::sqrt(products(n, n)));
      note_overlap(products, estimate);
    };
    estimates[clip].deferred.push_back({tables[clip], read});
  }
}

}  // namespace unweave
