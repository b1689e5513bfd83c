#include "host/methods/rooms/seats.hpp"

#include <Eigen/Core>
#include <cmath>

namespace unweave {
namespace {

using Table = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Column = Eigen::VectorXf;

constexpr float kNoEvidence = 1e-6F;

/// The sums of a Likeness between sets of steps.
struct Sums {
  Table products;
  Table evidence;

  Index size() const { return products.rows(); }
  float likeness(Index a, Index b) const { return products(a, b) / (evidence(a, b) + kNoEvidence); }
  /// Between the sets whose rows weigh these.
  Sums of_sets(const Table& sets) const {
    return {sets.lazyProduct(products).eval().lazyProduct(sets.transpose()),
            sets.lazyProduct(evidence).eval().lazyProduct(sets.transpose())};
  }
};

struct Cluster {
  Index row;  ///< in the sums
  std::vector<Index> windows;
};

/// Joins the windows that are most alike, measured against how alike each is to itself. Each
/// cluster's sums end up in its row.
std::vector<Cluster> agglomerate(Sums& sums) {
  constexpr float kLeastCosine = 0.68F;
  // Two clusters that each have a turn's worth of windows are known well enough to ask for more.
  constexpr float kLeastBetweenLarge = 0.8F;
  constexpr std::size_t kLarge = 4;
  constexpr float kAudiblePart = 0.1F;
  constexpr float kLeastLikeness = 0.05F;
  constexpr float kWeightOfUsual = 0.05F;
  const auto quantile = [](std::vector<float> values, double part) {
    std::ranges::sort(values);
    return values[quantile_rank(part, std::ssize(values))];
  };
  std::vector<float> evidence(sums.size());
  for (Index a = 0; a < sums.size(); ++a) evidence[a] = sums.evidence(a, a);
  const float least = kAudiblePart * quantile(evidence, 0.75);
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
    std::tuple<float, Index, Index> best{kLeastCosine, 0, 0};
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
    for (Table* table : {&sums.products, &sums.evidence}) {
      table->row(clusters[kept].row) += table->row(clusters[joined].row);
      table->col(clusters[kept].row) += table->col(clusters[joined].row);
    }
    std::ranges::copy(clusters[joined].windows, std::back_inserter(clusters[kept].windows));
    clusters.erase(clusters.begin() + joined);
  }
  return clusters;
}

/// The part of a cluster's signature that no mix of the others' explains.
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

/// Whether a quarter of them follow another. A noise, or two who speak at once, scatter theirs.
bool comes_in_turns(std::vector<Index> windows) {
  std::ranges::sort(windows);
  std::size_t following = 0;
  for (std::size_t n = 1; n < windows.size(); ++n)
    following += windows[n] == windows[n - 1] + 1 ? 1 : 0;
  return 4 * following >= windows.size();
}

/// Without the clusters that are scattered, that come from all around, or in which others overlap.
void keep_seats(const Sums& sums, std::vector<Cluster>& clusters) {
  constexpr float kLeastLikeness = 0.3F;  // of that of the cluster that is heard most
  constexpr float kLeastOwnPart = 0.4F;
  if (clusters.empty()) return;
  std::ranges::stable_sort(clusters, std::greater(),
                           [&](const Cluster& own) { return sums.evidence(own.row, own.row); });
  const float least =
      kLeastLikeness * std::max(sums.likeness(clusters[0].row, clusters[0].row), 0.01F);
  std::erase_if(clusters, [&](const Cluster& own) {
    return !comes_in_turns(own.windows) || sums.likeness(own.row, own.row) < least;
  });
  for (Index i = std::ssize(clusters) - 1; i >= 0; --i) {
    if (own_part(sums, clusters, i) < kLeastOwnPart) clusters.erase(clusters.begin() + i);
  }
}

std::vector<std::vector<Moment>> seats_in(const Sums& steps, const Likeness& likeness) {
  const Index length = std::lround(kSeatWindowSeconds / likeness.step_seconds);
  std::vector<Moment> starts;
  std::vector<Index> window_of;
  for (Index step = 0, taken = 0; step < steps.size(); ++step) {
    if (likeness.starts[step].seconds == 0) taken = 0;
    if (taken++ % length == 0) starts.push_back(likeness.starts[step]);
    window_of.push_back(std::ssize(starts) - 1);
  }
  const Table none = Table::Zero(std::ssize(starts), std::ssize(starts));
  Sums windows{none, none};
  for (Index a = 0; a < steps.size(); ++a) {
    for (Index b = 0; b < steps.size(); ++b) {
      windows.products(window_of[a], window_of[b]) += steps.products(a, b);
      windows.evidence(window_of[a], window_of[b]) += steps.evidence(a, b);
    }
  }
  Sums joined = windows;
  std::vector<Cluster> clusters = agglomerate(joined);
  keep_seats(joined, clusters);
  std::vector<std::vector<Moment>> seats;
  for (Cluster& cluster : clusters) {
    // It favours a window in which much is said, and by nobody else.
    Column typical = Column::Zero(windows.size());
    for (const Index a : cluster.windows) {
      float products = 0;
      float evidence = kNoEvidence;
      for (const Index b : cluster.windows) {
        products += windows.products(a, b);
        evidence += windows.evidence(a, b);
      }
      typical[a] = products / std::pow(evidence, 0.75F);
    }
    std::ranges::stable_sort(cluster.windows, std::greater(), [&](Index a) { return typical[a]; });
    seats.push_back(picked(starts, cluster.windows));
  }
  return seats;
}

/// Two-means, from the steps that are more like `seed` than like all. Each step weighs in its set
/// by how clearly it belongs there.
Sums split_around(const Sums& steps, Index seed) {
  constexpr int kIterations = 5;
  constexpr float kLeastLikeness = 1e-3F;
  const Column usual = steps.products.rowwise().sum().array() /
                       (steps.evidence.rowwise().sum().array() + kNoEvidence);
  Column lean =
      steps.products.col(seed).array() / (steps.evidence.col(seed).array() + kNoEvidence) -
      usual.array();
  lean.array() -=
      lean.dot(steps.evidence.col(seed)) / (steps.evidence.col(seed).sum() + kNoEvidence);
  Table sets(2, steps.size());
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    sets << (lean.array() > 0).cast<float>().transpose(),
        (lean.array() <= 0).cast<float>().transpose();
    const Table products = sets.lazyProduct(steps.products);
    const Table evidence = sets.lazyProduct(steps.evidence);
    const auto fit = [&](Index k) -> Column {
      const float own =
          products.row(k).dot(sets.row(k)) / (evidence.row(k).dot(sets.row(k)) + kNoEvidence);
      return products.row(k).array() / (evidence.row(k).array() + kNoEvidence) /
             std::sqrt(std::max(own, kLeastLikeness));
    };
    lean = fit(0) - fit(1);
  }
  sets << lean.cwiseMax(0).transpose(), (-lean).cwiseMax(0).transpose();
  return steps.of_sets(sets / (sets.maxCoeff() + kNoEvidence));
}

NamedFeatures features_of_split(const Sums& steps) {
  constexpr Index kSeeds = 8;
  constexpr double kLeast = 0.01;
  std::vector<Index> seeds(steps.size());
  std::iota(seeds.begin(), seeds.end(), 0);
  const Column evidence = steps.evidence.rowwise().sum();
  std::ranges::stable_sort(seeds, std::greater(), [&](Index a) { return evidence[a]; });
  std::vector<NamedFeatures> splits;
  for (const Index seed : std::span(seeds).first(std::min(kSeeds, steps.size()))) {
    const Sums two = split_around(steps, seed);
    const auto [weak, strong] = std::minmax({std::max<double>(two.likeness(0, 0), kLeast),
                                             std::max<double>(two.likeness(1, 1), kLeast)});
    const double cosine = std::clamp(two.likeness(0, 1) / std::sqrt(weak * strong), 0.0, 1.0);
    splits.push_back(
        {{"second_seat", std::log(std::max(weak * (1 - cosine * cosine), kLeast))},
         {"second_evidence", std::log(two.evidence.diagonal().minCoeff() + kLeast) / 2}});
  }
  return std::ranges::max(splits, {}, [](const NamedFeatures& own) {
    return own.at("second_seat") + own.at("second_evidence") / 4;
  });
}

}  // namespace

std::vector<Seating> find_seats(const FirstPass& pass, const ChannelAnalyses& analyses) {
  std::vector<Seating> all;
  for (const Likeness& likeness : likeness_of_steps(pass, analyses)) {
    const auto table = [](const Matrix& own) {
      return Table::Map(own.values.data(), own.rows, own.cols);
    };
    const Sums steps{table(likeness.products), table(likeness.evidence)};
    all.emplace_back();
    if (steps.size() == 0) continue;
    all.back().seats = seats_in(steps, likeness);
    if (!pass.is_long()) all.back().features = features_of_split(steps);
  }
  return all;
}

Index count_talkers(const Seating& seating, const Onsets& onsets, bool is_eager) {
  // Then the talkers have had time to be heard alone, and further directions are echoes.
  constexpr std::size_t kEnoughWindows = 15;
  const Index seats = std::min(std::ssize(seating.seats), kMostTalkers);
  std::size_t windows = 0;
  for (const std::vector<Moment>& own : seating.seats) windows += own.size();
  if (!is_eager || (seats > 1 && windows >= kEnoughWindows)) return seats;
  return std::max(seats, count_talkers(find_arrivals(onsets, kMostTalkers)));
}

}  // namespace unweave
