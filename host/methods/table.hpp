// The methods by name, and one of them with its settings resolved.
#pragma once

#include "host/methods/common/method.hpp"
#include "host/methods/settings.hpp"

namespace unweave {

/// The first is the default.
const std::vector<Method>& methods();
/// Throws UsageError for an unknown name.
const Method& method_for(const Settings& settings);
/// With the method that takes such a guide. Throws UsageError if they name another; `given` is
/// what the message calls the guide.
Settings with_method_for(Guide guide, Settings settings, const std::string& given);

/// For finding the turns alone. Throws UsageError for a setting that has no bearing on them.
Settings settings_to_diarize(Settings settings);

/// A job's settings, checked and resolved once. All that separates or records reads this.
class Configuration {
  const Settings given_;
  Resolver resolver_;

 public:
  /// Throws UsageError.
  explicit Configuration(Settings settings, StemCount stem_count = StemCount::free);
  Configuration(const Configuration&) = delete;
  Configuration& operator=(const Configuration&) = delete;

  const Method& method;
  const Planner planner;
  const std::vector<Index> channels;  ///< that are picked, or none for all
  const bool is_mono;
  const bool saves_factors;
  const bool records_costs;
  const bool finds_turns;
  const std::optional<Index> speakers;  ///< whose turns are to be found, if that is known

  /// Whether its stems have one channel by their nature.
  bool gives_one_channel() const {
    return method.guide == Guide::turns || planner.has_stem_for_each_channel;
  }
  bool takes(const std::string& setting) const {
    return contains(taken_settings(resolver_), setting);
  }
  /// Those that were in effect for a recording of that rate, of which `ran` is Separation::method.
  SettingTexts in_effect(const std::string& ran, int sample_rate) const;
  /// The flags that change another of `auto`'s candidates, but mean nothing to the one that ran.
  Names unused_flags(const std::string& ran) const {
    return flags_unused_by(resolver_, resolver_.of(ran));
  }
  /// Throws UsageError if the method must be told more than the audio.
  void check_needs_no_guide() const;
};

}  // namespace unweave
