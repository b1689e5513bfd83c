#include "host/methods/table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "unweave/error.hpp"

namespace unweave {

Method auto_method(), speech_method(), hpss_method(), spatial_method(), angle_mask_method(),
    array_method(), cacgmm_method(), dereverb_method(), gss_method(), refine_method(),
    bleed_method(), score_method(), lines_method();
std::vector<Method> nmf_methods(), snmf2d_methods(), morita_nanri_methods(), demixing_methods();

const std::vector<Method>& methods() {
  static const std::vector<Method> kMethods = [] {
    std::vector<Method> all;
    for (const std::vector<Method>& some : std::initializer_list<std::vector<Method>>{
             {auto_method()},
             nmf_methods(),
             snmf2d_methods(),
             {speech_method(), hpss_method(), spatial_method(), angle_mask_method()},
             morita_nanri_methods(),
             {array_method(), cacgmm_method()},
             demixing_methods(),
             {dereverb_method(), gss_method(), refine_method(), bleed_method(), score_method(),
              lines_method()}})
      all.insert(all.end(), some.begin(), some.end());
    return all;
  }();
  return kMethods;
}

const Method& method_for(const Settings& settings) {
  if (settings.diarize == true && settings.method.value_or("auto") == "auto")
    return find_named(methods(), "gss", "");
  return settings.method ? find_named(methods(), *settings.method, "--method") : methods().front();
}

std::vector<MethodDescription> describe_methods() {
  std::vector<MethodDescription> descriptions;
  for (const Method& method : methods()) descriptions.push_back({method.name, method.summary});
  return descriptions;
}

Settings with_method_for(Guide guide, Settings settings, const std::string& given) {
  const std::string& name = std::ranges::find(methods(), guide, &Method::guide)->name;
  if (settings.method.value_or("auto") != "auto" && settings.method != name)
    throw UsageError(fmt::format("{} is for {}, and not for {}", given, name, *settings.method));
  if (settings.diarize == true) throw UsageError(given + " does not go with --diarize");
  settings.method = name;
  return settings;
}

Settings settings_to_diarize(Settings settings) {
  check_all_taken(settings, "diarize", {"sources", "channels", "diarize"});
  settings.diarize = true;
  return settings;
}

Configuration::Configuration(Settings settings, StemCount stem_count)
    : given_(std::move(settings)),
      resolver_(given_, method_for(given_).name, stem_count),
      method(method_for(given_)),
      planner((check_ranges(given_), method.resolve(resolver_))),
      channels(given_.channels.value_or(std::vector<Index>())),
      is_mono(given_.mono == true),
      saves_factors(given_.save_factors == true),
      records_costs(given_.record_costs),
      finds_turns(given_.diarize == true),
      speakers(given_.sources == kCountSources ? std::nullopt : given_.sources) {
  // Channels are picked before a method sees the audio.
  check_all_taken(given_, resolver_.reader,
                  taken_settings(resolver_) + Names{"method", "channels", "mono"} +
                      (finds_turns ? Names() : Names{"diarize"}));
  if (given_.sources == kCountSources && !takes("angles") && !takes("dereverb"))
    throw UsageError(
        "--sources auto counts directions, so it needs auto, a stereo or an array method, and no "
        "dictionary");
  if (!planner.stems.empty() && given_.sources > std::ssize(planner.stems)) {
    throw UsageError(fmt::format("--sources {} does not fit {}, whose stems are {}",
                                 given_.sources.value_or(0), method.name,
                                 fmt::join(planner.stems, " and ")));
  }
}

SettingTexts Configuration::in_effect(const std::string& ran, int sample_rate) const {
  Settings taken = resolver_.of(ran).taken_at(sample_rate);
  taken.method = method.name;
  if (method.judges_sources) taken.sources = given_.sources;
  taken.channels = given_.channels;
  if (is_mono) taken.mono = true;
  taken.dictionaries = given_.dictionaries;
  return texts_of(taken);
}

void Configuration::check_needs_no_guide() const {
  if (method.guide == Guide::none || finds_turns) return;
  throw UsageError(
      method.guide == Guide::turns   ? "gss needs turns: call separate_speakers, or give --diarize"
      : method.guide == Guide::score ? "the method score needs a score: call separate_parts"
                                     : "refine needs first estimates: call refine");
}

void check_settings(const Settings& settings) {
  const Configuration checked(settings);
}

}  // namespace unweave
