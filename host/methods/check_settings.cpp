// Whether the settings fit their method, and each other.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/analysis/transforms/transform.hpp"
#include "host/methods/dictionary.hpp"
#include "host/methods/method.hpp"
#include "host/methods/settings.hpp"
#include "host/system/names.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

void check_directions(const Settings& settings, const Method& method) {
  const bool counting = settings.sources == kCountSources;
  if (counting && (!contains(method.settings, "angles") || !settings.dictionaries.empty()))
    throw UsageError(
        "--sources auto counts directions, so it needs auto or a stereo method, and no dictionary");
  if (!settings.angles) return;
  if (!counting && settings.sources.value_or(source_count(settings)) != source_count(settings))
    throw UsageError(fmt::format("--sources {} does not fit the {} --angles", *settings.sources,
                                 settings.angles->size()));
  if (method.name == "auto")
    check_each(settings, "--angles", find_named(methods(), "spatial", "").settings);
}

}  // namespace

void check_settings(const Settings& settings) {
  const Method& method = method_for(settings);
  check_each(settings, method.name, method.settings);
  check_directions(settings, method);
  check_transform(settings);
  const Index sources = source_count(settings);
  if (!method.stems.empty() && sources != std::ssize(method.stems)) {
    throw UsageError(fmt::format("--sources {} does not fit {}, whose stems are {}", sources,
                                 method.name, fmt::join(method.stems, " and ")));
  }
  if (!settings.dictionaries.empty()) check_dictionaries(settings);
  const Index to_group = method.stems.empty() && !method.stereo.always
                             ? sources - std::ssize(settings.dictionaries)
                             : 0;
  if (settings.components.value_or(to_group) < to_group) {
    throw UsageError(fmt::format("--components {} cannot be grouped into {} sources",
                                 *settings.components, to_group));
  }
  const bool paper_csc = method.name == "csc" && settings.preset == "paper";
  if (settings.extrapolate == true &&
      settings.onset_step.value_or(paper_csc ? "gradient" : "") == "gradient")
    throw UsageError(
        "--extrapolate does not apply to gradient steps; use --onset-step multiplicative");
  if (settings.synthesis == "model" && settings.mask)
    throw UsageError("--mask does not apply to --synthesis model");
}

}  // namespace unweave
