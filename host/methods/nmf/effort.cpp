#include "host/methods/nmf/effort.hpp"

#include "host/core/arithmetic.hpp"

namespace unweave {
namespace {

/// With half the window, with twice the window at the same hop, and with twice the components.
std::array<NmfConfig, 3> variants_of(const NmfConfig& config) {
  std::array all = {config, config, config};
  for (std::size_t i = 0; i < all.size(); ++i) {
    all[i].seed += i + 1;
    all[i].saves_factors = false;
  }
  FramingChoice& shorter = all[0].framing;
  shorter.window_seconds /= 2;
  if (shorter.window) *shorter.window /= 2;
  if (shorter.hop) shorter.hop = std::max<Index>(*shorter.hop / 2, 1);
  FramingChoice& longer = all[1].framing;
  longer.window_seconds *= 2;
  longer.hops_per_window *= 2;
  if (longer.window) *longer.window *= 2;
  all[2].size.components *= 2;
  return all;
}

/// The other's signals, in the order of the stems that they are most like. The best pair goes
/// first.
Batch in_order_of(const Mixtures& mixtures, const Batch& stems, const Batch& other) {
  const Index channels = mixtures.channels;
  const Index count = stems.size() / channels;
  std::vector<Index> rows;
  std::vector<Index> columns;
  for (Index pair = 0; pair < count * count; ++pair) {
    rows.push_back(pair / count);
    columns.push_back(pair % count);
  }
  const std::vector<double> products = mixtures.backend.sums(mixtures.backend.matmul(
      stems.select(items_of(rows, channels)), other.select(items_of(columns, channels)), true));
  std::vector<Index> pairs(rows.size());
  std::iota(pairs.begin(), pairs.end(), 0);
  std::ranges::stable_sort(pairs, std::greater(), [&](Index pair) {
    return std::accumulate(products.begin() + pair * channels,
                           products.begin() + (pair + 1) * channels, 0.0);
  });
  std::vector<Index> order(count, -1);
  for (const Index pair : pairs) {
    if (order[rows[pair]] < 0 && std::ranges::count(order, columns[pair]) == 0)
      order[rows[pair]] = columns[pair];
  }
  return other.select(items_of(order, channels));
}

/// All but the signals are the first plan's.
Estimates mean_of(const std::vector<Plan>& plans, Mixtures mixtures) {
  Backend& backend = mixtures.backend;
  Estimates estimates = plans.front().separate(mixtures);
  mixtures.record_costs = false;
  for (std::size_t n = 1; n < plans.size(); ++n) {
    const Estimates others = plans[n].separate(mixtures);
    const float weight = 1 / static_cast<float>(n + 1);
    for (Index clip = 0; clip < mixtures.size(); ++clip) {
      const Batch& mean = estimates[clip].signals;
      const Batch change = in_order_of(mixtures, mean, others[clip].signals);
      add_to(backend, change, mean, -1);
      add_to(backend, mean, change, weight);
    }
  }
  return estimates;
}

}  // namespace

Planner at_effort(Resolver& settings, const NmfConfig& config,
                  const std::function<Planner(const NmfConfig&)>& planner_for) {
  Planner planner = planner_for(config);
  if (!settings.chooses(&Settings::effort, "full", "quick")) return planner;
  std::vector<Planner> all = {planner};
  for (const NmfConfig& variant : variants_of(config)) all.push_back(planner_for(variant));
  planner.footprint = [all](AudioShape shape) {
    Footprint most = all.front().footprint(shape);
    for (const Planner& one : all) {
      const Footprint own = one.footprint(shape);
      most.floats_per_frame = std::max(most.floats_per_frame, own.floats_per_frame);
      most.fixed_bytes = std::max(most.fixed_bytes, own.fixed_bytes);
      most.window = std::max(most.window, own.window);
    }
    // The mean is held while each of the others runs.
    most.floats_per_frame += static_cast<double>(all.front().stems.size()) * shape.channels;
    return most;
  };
  planner.plan = [all](const FirstPass& pass) -> Plan {
    std::vector<Plan> plans(all.size());
    std::ranges::transform(all, plans.begin(), [&](const Planner& own) { return own.plan(pass); });
    return {.separate = [plans](const Mixtures& mixtures) { return mean_of(plans, mixtures); },
            .may_be_one_source = plans.front().may_be_one_source};
  };
  return planner;
}

}  // namespace unweave
