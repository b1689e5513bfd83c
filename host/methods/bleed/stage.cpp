#include "host/methods/bleed/stage.hpp"

#include <cmath>

namespace unweave {
namespace {

using Role = Stage::Role;

/// A microphone that hears only the others reaches 9 dB, by the room's echoes.
constexpr double kLeastMarginDb = 10.5;

double mean_level_db(const Leads& leads, const std::vector<Index>& some) {
  double sum = 0;
  for (const Index m : some) sum += leads.level_db(m);
  return sum / static_cast<double>(std::max<std::size_t>(some.size(), 1));
}

void assign_roles(Stage& stage, const Leads& leads, const std::vector<Index>& owned) {
  constexpr double kMostTwinSeparationDb = 9;
  constexpr double kMostTwinDelay = 0.002;
  constexpr double kMostPairSeparationDb = 13;

  constexpr double kSofterDb = 3;
  for (Index m = 0; m < leads.channels(); ++m) {
    stage.owners.push_back(m);
    stage.roles.push_back(std::ranges::count(owned, m) > 0 ? Role::owned : Role::unowned);
    if (stage.roles[m] == Role::owned || !std::isfinite(leads.level_db(m))) continue;
    const Index k = std::ranges::min(owned, {}, [&](Index j) { return leads.separation_db(m, j); });
    // Beside a lone owner, a far microphone that is as loud is meant to hear them.
    const bool is_meant = owned.size() == 1 && leads.level_db(m) > leads.level_db(k) - kSofterDb;
    if (is_meant || (leads.separation_db(m, k) < kMostTwinSeparationDb &&
                     leads.delay_seconds(m, k) < kMostTwinDelay)) {
      stage.roles[m] = Role::twin;
      stage.owners[m] = k;
    }
  }
  const auto is_far = [&](Index m) {
    return stage.roles[m] == Role::unowned || stage.roles[m] == Role::room;
  };
  for (Index m = 1; m < leads.channels(); ++m) {
    if (is_far(m - 1) && is_far(m) && leads.separation_db(m - 1, m) < kMostPairSeparationDb)
      stage.roles[m - 1] = stage.roles[m] = Role::room;
  }
}

/// Whether it lies far below each other owner in some of that one's loud bins, as a direct line
/// does. Bleed would hold it up.
bool has_no_bleed(const Leads& leads, Index m, const std::vector<Index>& owned,
                  const std::vector<double>& gains_db) {
  constexpr double kPart = 0.95;
  constexpr double kLeastDb = 42;
  constexpr double kMeanDb = 52;
  double excess = 0;
  for (const Index k : owned) {
    if (k == m) continue;
    const double lead = leads.lead_db(k, m, kPart) + gains_db[k] - gains_db[m];
    if (lead < kLeastDb) return false;
    excess += lead - kMeanDb;
  }
  return excess >= 0;
}

}  // namespace

std::vector<Index> owned_microphones(const Leads& leads, double margin_db) {
  // Of two that explain each other, the louder stays.
  constexpr double kWeightOfLevel = 0.2;
  std::vector<Index> owned;
  for (Index m = 0; m < leads.channels(); ++m) {
    if (std::isfinite(leads.level_db(m))) owned.push_back(m);
  }
  while (owned.size() > 1) {
    std::pair<double, Index> least(HUGE_VAL, -1);
    for (const Index m : owned) {
      if (const double margin = leads.margin_db(m, owned); margin < margin_db)
        least = std::min(least, {margin + kWeightOfLevel * leads.level_db(m), m});
    }
    if (least.second < 0) break;
    std::erase(owned, least.second);
  }
  return owned;
}

Stage stage_of(const Leads& leads) {
  constexpr double kMostGainDb = 60;
  const Index count = leads.channels();
  const std::vector<Index> owned = owned_microphones(leads, kLeastMarginDb);
  Stage stage{{}, {}, {}, Matrix(count, count), Matrix(1, count * count)};
  assign_roles(stage, leads, owned);
  const double usual_db = mean_level_db(leads, owned);
  std::vector<double> gains_db;
  for (Index m = 0; m < count; ++m) {
    const double gain_db = stage.roles[m] == Role::unowned ? 0 : usual_db - leads.level_db(m);
    gains_db.push_back(std::clamp(gain_db, -kMostGainDb, kMostGainDb));
    stage.gains.push_back(static_cast<float>(std::pow(10, gains_db[m] / 20)));
  }
  std::vector<bool> is_left_alone(count);
  for (Index m = 0; m < count; ++m) {
    is_left_alone[m] = stage.roles[m] == Role::room || !std::isfinite(leads.level_db(m)) ||
                       (stage.roles[m] == Role::owned && has_no_bleed(leads, m, owned, gains_db));
  }
  stage.least_margin_db = owned.size() > 1 ? HUGE_VAL : 0;
  for (const Index k : owned) {
    stage.least_margin_db = std::min(stage.least_margin_db, leads.margin_db(k, owned));
    for (Index m = 0; m < count; ++m) {
      const double gain_db = gains_db[k] - gains_db[m];
      if (stage.owners[m] == k || is_left_alone[m]) continue;
      stage.links(m, k) = 1;
      stage.leaks(0, m * count + k) =
          static_cast<float>(std::pow(10, -std::max(leads.lead_db(k, m) + gain_db, 0.0) / 10));
    }
  }
  return stage;
}

}  // namespace unweave
