#include "host/methods/rooms/seats.hpp"

#include <cmath>

#include "host/methods/rooms/agglomeration.hpp"

namespace unweave {
namespace {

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
  std::vector<Cluster> clusters =
      agglomerate(joined, {.least_cosine = 0.68F, .audible_part = 0.1F});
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
    const Sums steps{as_table(likeness.products), as_table(likeness.evidence)};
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
