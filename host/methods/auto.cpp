// Chooses between `spatial` and the single-channel method, clip by clip.
#include <fmt/format.h>

#include "host/methods/by_direction.hpp"
#include "host/methods/settings.hpp"
#include "host/system/names.hpp"

namespace unweave {
namespace {

/// Why no clip of these can go by direction, or nothing.
std::string obstacle(Index channels, const Settings& settings) {
  if (channels != 2) return fmt::format("it has {} channel{}", channels, channels == 1 ? "" : "s");
  for (const std::string& name : given_settings(settings)) {
    if (!contains(find_named(methods(), "spatial", "").settings, name))
      return "--" + name + " asks for it";
  }
  return "";
}

}  // namespace

bool surveys_directions(Index channels, const Settings& settings) {
  const Method& method = method_for(settings);
  return channels == 2 && contains(method.settings, "angles") &&
         (method.stereo.always || obstacle(channels, settings).empty());
}

std::vector<Estimate> separate_auto(const Mixtures& mixtures, const Settings& settings) {
  std::vector<Index> panned;
  std::vector<Index> others;
  std::vector<MixingDirections> mixings;
  std::vector<std::string> reasons(mixtures.size(), obstacle(mixtures.channels, settings));
  if (settings.angles) {
    mixings = find_panoramas(mixtures, settings);
  } else if (reasons.front().empty()) {
    const std::vector<DirectionEstimate> surveys = survey_directions(mixtures);
    for (Index clip = 0; clip < mixtures.size(); ++clip) {
      reasons[clip] = surveys[clip].obstacle(source_count(settings));
      if (reasons[clip].empty()) mixings.push_back(choose_panorama(surveys[clip], settings));
    }
  }
  for (Index clip = 0; clip < mixtures.size(); ++clip)
    (reasons[clip].empty() ? panned : others).push_back(clip);

  std::vector<Estimate> estimates(mixtures.size());
  if (!panned.empty()) {
    std::vector<Estimate> found = separate_spatially(mixtures.select(panned), settings, mixings);
    for (std::size_t i = 0; i < panned.size(); ++i) {
      found[i].method = "spatial";
      found[i].reason = settings.angles
                            ? "--angles asks for it"
                            : fmt::format("it shows {} distinct directions", mixings[i].size());
      estimates[panned[i]] = std::move(found[i]);
    }
  }
  if (!others.empty()) {
    std::vector<Estimate> found = separate_pooled_nmf(mixtures.select(others), settings);
    for (std::size_t i = 0; i < others.size(); ++i) {
      found[i].method = "nmf";
      found[i].reason = reasons[others[i]];
      if (settings.sources == kCountSources)
        found[i].warnings.emplace_back("only directions can be counted, so it has 2 stems");
      estimates[others[i]] = std::move(found[i]);
    }
  }
  return estimates;
}

}  // namespace unweave
