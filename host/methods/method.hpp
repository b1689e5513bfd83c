// What a separation method takes and gives, and the table that lists them all.
#pragma once

#include <string>
#include <vector>

#include "kernels/backend.hpp"
#include "kernels/workers.hpp"
#include "unweave/settings.hpp"

namespace unweave {

/// Clips of one rate and one number of channels, on the back end. Each has a peak near 1.
struct Mixtures {
  Backend& backend;
  const Workers& workers;  ///< for what is done on the host
  int sample_rate;
  Index channels;
  Batch signals;  ///< clip by clip, channel by channel

  Index size() const { return signals.size() / channels; }
};

/// A method's result for one clip.
struct Estimate {
  std::vector<Matrix> signals;  ///< stem by stem, channel by channel
};

struct Method {
  std::string name;
  std::string summary;
  /// The settings that it reads. Any other is refused, so that none is silently ignored.
  std::vector<std::string> settings;
  std::vector<Estimate> (*separate)(const Mixtures&, const Settings&);
};

const std::vector<Method>& methods();
/// Throws UsageError for an unknown name.
const Method& method_for(const Settings& settings);

Index source_count(const Settings& settings);
/// The names of the stems that these settings give, in order.
std::vector<std::string> stem_names(const Settings& settings);

std::vector<Estimate> separate_auto(const Mixtures& mixtures, const Settings& settings);
std::vector<Estimate> separate_nmf(const Mixtures& mixtures, const Settings& settings);

}  // namespace unweave
