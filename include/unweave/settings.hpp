#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "unweave/dictionary.hpp"

namespace unweave {

/// For Settings::sources: as many as a stereo recording has directions, or a room has talkers.
constexpr std::int64_t kCountSources = -1;

/// How to separate. A field that is left empty takes the method's own default. Each one is the
/// command-line flag of the same name, and `describe_settings` explains them all.
struct Settings {
  std::optional<std::string> method;
  std::optional<std::int64_t> sources;
  /// Those of the input that are separated, counted from 0. The stems have them in this order.
  std::optional<std::vector<std::int64_t>> channels;
  /// The stems keep only the reference channel: the first that works and is about as loud as any.
  std::optional<bool> mono;
  std::optional<std::string> effort;
  std::optional<std::string> preset;
  std::optional<std::int64_t> window;
  std::optional<std::int64_t> hop;
  std::optional<std::int64_t> iterations;
  std::optional<std::int64_t> seed;

  // Of factorisations.
  std::optional<std::int64_t> components;
  std::optional<std::int64_t> lags;
  std::optional<std::int64_t> shifts;
  std::optional<std::int64_t> restarts;
  std::optional<bool> extrapolate;
  std::optional<double> tolerance;
  std::optional<std::string> divergence;
  std::optional<double> sparsity;
  std::optional<double> continuity;
  std::optional<std::string> weighting;
  std::optional<std::string> onset_step;
  std::vector<Dictionary> dictionaries;  ///< one for each `--dictionary`
  std::optional<std::string> mask;
  std::optional<std::string> synthesis;
  std::optional<double> strength;
  std::optional<bool> save_factors;
  /// Fills Separation::costs. It takes time, changes no stem, and is no flag: `--plot` sets it.
  bool record_costs = false;

  // Of stereo and rooms.
  std::optional<std::vector<double>> angles;
  std::optional<std::string> transform;
  std::optional<std::int64_t> bands;
  std::optional<double> width;
  std::optional<std::int64_t> rounds;
  std::optional<std::string> remainder;
  std::optional<bool> dereverb;

  // Of meetings and guides.
  /// Finds who speaks when, and then takes the method "gss". `sources` may say how many do.
  std::optional<bool> diarize;
  std::optional<double> stretch;
  std::optional<double> context;
  std::optional<double> margin;
  std::optional<double> min_turn;
  std::optional<double> max_turn;
  std::optional<std::int64_t> best_channels;
  std::optional<double> post_filter;
  std::optional<std::string> filter;
};

struct SettingDescription {
  std::string name;
  std::string placeholder;  ///< stands for the value in a usage text; empty for a switch
  std::string help;
  bool repeatable = false;
  bool applies_to_learning = false;
  std::vector<std::string> choices = {};  ///< if it takes one of some names
};

struct MethodDescription {
  std::string name;
  std::string summary;
};

std::vector<SettingDescription> describe_settings();
std::vector<MethodDescription> describe_methods();

/// Sets one field from text, as a user would type it. Throws UsageError.
void parse_setting(Settings& settings, const std::string& name, const std::string& text);

/// Throws UsageError if the settings are wrong for any audio.
void check_settings(const Settings& settings);

}  // namespace unweave
