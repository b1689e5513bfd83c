#include "host/methods/bleed/stage.hpp"

#include <cmath>

namespace unweave {
namespace {

using Role = Stage::Role;

/// A microphone that hears only the others reaches 9 dB, by the room's echoes.
constexpr double kLeastMarginDb = 10.5;
/// Sound takes longer from one player to the next one's microphone.
constexpr double kNearSeconds = 0.002;

/// Whether it lies far below each other owner in some of that one's loud bins, as a direct line
/// does. Bleed would hold it up.
bool has_no_bleed(const Leads& leads, Index m, const std::vector<Index>& owned) {
  constexpr double kPart = 0.95;
  constexpr double kLeastDb = 42;
  constexpr double kMeanDb = 48;
  double excess = 0;
  for (const Index k : owned) {
    if (k == m) continue;
    const double lead = leads.lead_db(k, m, kPart) + leads.level_db(m) - leads.level_db(k);
    if (lead < kLeastDb) return false;
    excess += lead - kMeanDb;
  }
  return excess >= 0;
}

/// The owner whose source is what this microphone is for, if it is a second one on that.
std::optional<Index> twin_of(const Leads& leads, Index m, std::vector<Index> owned) {
  constexpr double kMostSeparationDb = 9;
  constexpr double kSofterDb = 3;
  constexpr double kExplainedDb = 4;
  const bool is_owned = std::erase(owned, m) > 0;
  if (owned.empty()) return std::nullopt;
  const auto unexplained_db = [&](Index j) { return leads.margin_db(m, {j}, 0.5); };
  const Index k = std::ranges::min(owned, {}, unexplained_db);
  // An amplifier's microphone may hear much else, beside the direct line.
  std::vector<Index> all = owned;
  if (is_owned || owned.size() == 1) all.push_back(m);
  if (unexplained_db(k) < kExplainedDb && has_no_bleed(leads, k, all)) return k;
  if (is_owned) return std::nullopt;
  // Bleed is both softer and later than its source.
  const bool is_as_loud = leads.level_db(m) > leads.level_db(k) - kSofterDb;
  if (leads.separation_db(m, k) >= kMostSeparationDb)
    return is_as_loud && owned.size() == 1 ? std::optional(k) : std::nullopt;
  return is_as_loud || leads.delay_seconds(m, k) < kNearSeconds ? std::optional(k) : std::nullopt;
}

/// Of the microphones m and m + 1. Long echoes can pass for a faint source of their own, but then
/// both hear the clear owners late, and at one time.
bool is_room_pair(const Leads& leads, Index m, const std::vector<Role>& roles,
                  const std::vector<Index>& owned) {
  constexpr double kMostSeparationDb = 17;
  constexpr double kClearMarginDb = 17;
  constexpr double kFarSeconds = 0.005;
  if (roles[m] == Role::twin || roles[m + 1] == Role::twin ||
      !std::isfinite(leads.level_db(m) + leads.level_db(m + 1)) ||
      leads.separation_db(m, m + 1) >= kMostSeparationDb)
    return false;
  if (roles[m] != Role::owned && roles[m + 1] != Role::owned) return true;
  std::vector<Index> clear = owned;
  std::erase_if(clear, [&](Index k) { return leads.margin_db(k, owned) < kClearMarginDb; });
  const auto is_early = [&](Index k) {
    return leads.delay_seconds(m, k) > kFarSeconds && leads.delay_seconds(m + 1, k) > kFarSeconds;
  };
  return !clear.empty() && std::abs(leads.delay_seconds(m, m + 1)) < kNearSeconds &&
         std::ranges::all_of(clear, is_early);
}

/// Returns the microphones that are left as owners.
std::vector<Index> assign_roles(Stage& stage, const Leads& leads) {
  std::vector<Index> owned = owned_microphones(leads, kLeastMarginDb);
  for (Index m = 0; m < leads.channels(); ++m) {
    const std::optional<Index> other =
        std::isfinite(leads.level_db(m)) ? twin_of(leads, m, owned) : std::nullopt;
    stage.owners.push_back(other.value_or(m));
    stage.roles.push_back(other                              ? Role::twin
                          : std::ranges::count(owned, m) > 0 ? Role::owned
                                                             : Role::unowned);
    if (other) std::erase(owned, m);
  }
  for (Index m = 0; m + 1 < leads.channels(); ++m) {
    if (is_room_pair(leads, m, stage.roles, owned))
      stage.roles[m] = stage.roles[m + 1] = Role::room;
  }
  std::erase_if(owned, [&](Index m) { return stage.roles[m] == Role::room; });
  return owned;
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
  Stage stage{{}, {}, {}, Matrix(count, count), Matrix(1, count * count)};
  const std::vector<Index> owned = assign_roles(stage, leads);
  double usual_db = 0;
  for (const Index k : owned) usual_db += leads.level_db(k) / static_cast<double>(owned.size());
  std::vector<double> gains_db;
  for (Index m = 0; m < count; ++m) {
    const double gain_db = stage.roles[m] == Role::unowned ? 0 : usual_db - leads.level_db(m);
    gains_db.push_back(std::clamp(gain_db, -kMostGainDb, kMostGainDb));
    stage.gains.push_back(static_cast<float>(std::pow(10, gains_db[m] / 20)));
  }
  for (Index m = 0; m < count; ++m) {
    std::vector<Index> sources = owned;
    std::erase(sources, stage.owners[m]);
    if (stage.roles[m] == Role::room || !std::isfinite(leads.level_db(m)) ||
        (stage.roles[m] != Role::unowned && has_no_bleed(leads, m, sources)))
      continue;
    for (const Index k : sources) {
      const double loss_db = std::max(leads.lead_db(k, m) + gains_db[k] - gains_db[m], 0.0);
      stage.links(m, k) = 1;
      stage.leaks(0, m * count + k) = static_cast<float>(std::pow(10, -loss_db / 10));
    }
  }
  if (owned.size() > 1)
    stage.least_margin_db = leads.margin_db(
        std::ranges::min(owned, {}, [&](Index k) { return leads.margin_db(k, owned); }), owned);
  return stage;
}

}  // namespace unweave
