// Chooses between `spatial` and pooled NMF, clip by clip.
#include <fmt/format.h>

#include "host/methods/relatives.hpp"
#include "host/methods/settings.hpp"
#include "host/system/names.hpp"

namespace unweave {
namespace {

struct Choices {
  Method spatial = spatial_method();
  ByDirection steps = spatial_steps();
  Method nmf = nmf_with(kPooledRestarts);
};

const Choices& choices() {
  static const Choices kChoices;
  return kChoices;
}

/// Why no clip of these can go by direction, or nothing.
std::string obstacle(Index channels, const Settings& settings) {
  if (channels != 2) return fmt::format("it has {} channel{}", channels, channels == 1 ? "" : "s");
  for (const std::string& name : given_settings(settings)) {
    if (name != "method" && !contains(choices().spatial.settings, name))
      return "--" + name + " asks for it";
  }
  return "";
}

Estimate as_spatial(Estimate estimate, const MixingDirections& panning, const Settings& settings) {
  estimate.method = choices().spatial.name;
  estimate.reason = settings.angles
                        ? "--angles asks for it"
                        : fmt::format("it shows {} distinct directions", panning.size());
  return estimate;
}

Estimate as_nmf(Estimate estimate, const std::string& reason, const Settings& settings) {
  estimate.stems = choices().nmf.stems(settings);
  estimate.method = choices().nmf.name;
  estimate.reason = reason;
  if (settings.sources == kCountSources)
    estimate.warnings.emplace_back("only directions can be counted, so it has 2 stems");
  return estimate;
}

Estimates separate(const Mixtures& mixtures, const Settings& settings) {
  Pannings pannings;
  Names reasons(mixtures.size(), obstacle(mixtures.channels, settings));
  if (settings.angles) {
    pannings = find_pannings(mixtures, settings);
  } else if (reasons.front().empty()) {
    const std::vector<DirectionEstimate> found = estimate_directions(mixtures);
    for (Index clip = 0; clip < mixtures.size(); ++clip) {
      reasons[clip] = found[clip].obstacle(source_count(settings));
      if (reasons[clip].empty()) pannings.push_back(choose_directions(found[clip], settings));
    }
  }
  std::vector<Index> panned;
  std::vector<Index> others;
  for (Index clip = 0; clip < mixtures.size(); ++clip)
    (reasons[clip].empty() ? panned : others).push_back(clip);

  Estimates estimates(mixtures.size());
  Estimates some = choices().steps.separate(mixtures.select(panned), pannings, settings);
  for (std::size_t i = 0; i < panned.size(); ++i)
    estimates[panned[i]] = as_spatial(std::move(some[i]), pannings[i], settings);
  if (!others.empty()) some = choices().nmf.separate(mixtures.select(others), settings);
  for (std::size_t i = 0; i < others.size(); ++i)
    estimates[others[i]] = as_nmf(std::move(some[i]), reasons[others[i]], settings);
  return estimates;
}

Footprint footprint(AudioShape shape, const Settings& settings, Index directions) {
  const Footprint of_nmf = choices().nmf.footprint(shape, settings);
  if (!obstacle(shape.channels, settings).empty()) return of_nmf;
  Footprint larger = choices().steps.footprint(shape, settings, directions);
  larger.floats_per_frame = std::max(larger.floats_per_frame, of_nmf.floats_per_frame);
  return larger;
}

Separator carry_over(const Preview& preview, const Settings& settings) {
  const auto spatially = [&](const MixingDirections& panning) -> Separator {
    preview.resize_blocks(footprint(preview.shape, settings, panning.size()));
    return [panning](const Mixtures& blocks, const Settings& given) {
      Estimates estimates = choices().steps.separator(panning)(blocks, given);
      for (Estimate& estimate : estimates)
        estimate = as_spatial(std::move(estimate), panning, given);
      return estimates;
    };
  };
  if (settings.angles) return spatially(find_panning(preview, settings));
  std::string reason = obstacle(preview.shape.channels, settings);
  std::vector<double> histogram;
  if (reason.empty()) {
    const DirectionEstimate found = estimate_directions(preview);
    reason = found.obstacle(source_count(settings));
    if (reason.empty()) return spatially(choose_directions(found, settings));
    histogram = found.relative_histogram();
  }
  return [=, by_nmf = choices().nmf.carry_over(preview, settings)](const Mixtures& blocks,
                                                                   const Settings& given) {
    Estimates estimates = by_nmf(blocks, given);
    for (Estimate& estimate : estimates) {
      estimate = as_nmf(std::move(estimate), reason, given);
      estimate.histogram = histogram;
    }
    return estimates;
  };
}

void check(const Settings& settings) {
  if (settings.angles) {
    choices().spatial.check(settings);
    check_each(settings, "--angles", choices().spatial.settings + Names{"method"});
  }
  choices().nmf.check(settings);
}

}  // namespace

Method auto_method() {
  return {
      .name = "auto",
      .summary = "spatial for panned stereo, else several NMF runs, pooled; or the dictionaries",
      .settings = fitting_settings() + Names{"divergence", "sparsity", "dictionary", "angles"},
      .separate = separate,
      .stems =
          [](const Settings& settings) {
            return (settings.dictionaries.empty() ? choices().spatial : choices().nmf)
                .stems(settings);
          },
      .check = check,
      .footprint = [](AudioShape shape,
                      const Settings& settings) { return footprint(shape, settings, 0); },
      .carry_over = carry_over,
      .trials = {{"restarts=2"}, {"sources=auto components=3 iterations=2", Trial::kPanned}}};
}

}  // namespace unweave
