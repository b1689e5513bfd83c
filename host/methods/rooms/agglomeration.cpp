#include "host/methods/rooms/agglomeration.hpp"

#include <cmath>

#include "kernels/operations/spectrograms.hpp"

namespace unweave {

void join(Sums& sums, std::vector<Cluster>& clusters, Index kept, Index joined) {
  for (Table* table : {&sums.products, &sums.evidence}) {
    table->row(clusters[kept].row) += table->row(clusters[joined].row);
    table->col(clusters[kept].row) += table->col(clusters[joined].row);
  }
  std::ranges::copy(clusters[joined].windows, std::back_inserter(clusters[kept].windows));
  clusters.erase(clusters.begin() + joined);
}

std::vector<Cluster> agglomerate(Sums& sums, AgglomerationRule rule) {
  // Two clusters that each have a turn's worth of windows are known well enough to ask for more.
  constexpr float kLeastBetweenLarge = 0.8F;
  constexpr std::size_t kLarge = 4;
  constexpr float kLeastLikeness = 0.05F;
  constexpr float kWeightOfUsual = 0.05F;
  const auto quantile = [](std::vector<float> values, double part) {
    std::ranges::sort(values);
    return values[quantile_rank(part, std::ssize(values))];
  };
  std::vector<float> evidence(sums.size());
  for (Index a = 0; a < sums.size(); ++a) evidence[a] = sums.evidence(a, a);
  const float least = rule.audible_part * quantile(evidence, 0.75);
  std::vector<Cluster> clusters;
  std::vector<float> alike;
  for (Index a = 0; a < sums.size(); ++a) {
    if (sums.evidence(a, a) <= least) continue;
    clusters.push_back({a, {a}});
    alike.push_back(sums.likeness(a, a));
  }
  if (clusters.empty()) return {};
  // One window has little evidence, so it is drawn towards the usual.
  std::erase_if(evidence, [&](float own) { return own <= least; });
  const float prior = kWeightOfUsual * quantile(evidence, 0.5);
  const float usual = quantile(alike, 0.5);
  while (clusters.size() > 1) {
    std::vector<float> scales;
    scales.reserve(clusters.size());
    for (const auto& [a, windows] : clusters)
      scales.push_back(1 / std::sqrt(std::max((sums.products(a, a) + usual * prior) /
                                                  (sums.evidence(a, a) + prior),
                                              kLeastLikeness)));
    std::tuple<float, Index, Index> best{rule.least_cosine, 0, 0};
    for (Index i = 0; i < std::ssize(clusters); ++i) {
      const float* products = &sums.products(clusters[i].row, 0);
      const float* weights = &sums.evidence(clusters[i].row, 0);
      for (Index j = 0; j < i; ++j) {
        const Index b = clusters[j].row;
        const float cosine = products[b] / (weights[b] + prior) * scales[i] * scales[j];
        const bool are_large =
            std::min(clusters[i].windows.size(), clusters[j].windows.size()) >= kLarge;
        if (cosine > std::get<0>(best) && (cosine > kLeastBetweenLarge || !are_large))
          best = {cosine, j, i};
      }
    }
    const auto [cosine, kept, joined] = best;
    if (kept == joined) break;
    join(sums, clusters, kept, joined);
  }
  return clusters;
}

float own_part(const Sums& sums, const std::vector<Cluster>& clusters, Index own) {
  constexpr int kSweeps = 8;
  const auto cosine = [&](Index i, Index j) {
    const Index a = clusters[i].row;
    const Index b = clusters[j].row;
    return sums.likeness(a, b) / std::sqrt(sums.likeness(a, a) * sums.likeness(b, b));
  };
  const Index count = std::ssize(clusters);
  std::vector<float> mix(count);
  for (Index step = 0; step < kSweeps * count; ++step) {
    const Index i = step % count;
    float left = cosine(i, own);
    for (Index j = 0; j < count; ++j) left -= mix[j] * cosine(i, j);
    if (i != own) mix[i] = std::max(mix[i] + left, 0.0F);
  }
  float left = 1;
  for (Index i = 0; i < count; ++i) left -= mix[i] * cosine(i, own);
  return left;
}

}  // namespace unweave
