// What a separation method takes and gives, and the table that lists them all.
#pragma once

#include <string>
#include <vector>

#include "kernels/backend.hpp"
#include "kernels/workers.hpp"
#include "unweave/engine.hpp"

namespace unweave {

/// Clips of one rate and one number of channels, on the back end. Each has a peak near 1.
struct Mixtures {
  Backend& backend;
  const Workers& workers;  ///< for what is done on the host
  int sample_rate;
  Index channels;
  Batch signals;  ///< clip by clip, channel by channel

  Index size() const { return signals.size() / channels; }
  /// For each signal of each clip's stems, the index of the channel that it is a part of.
  std::vector<Index> inputs_of_stems(Index stems) const {
    std::vector<Index> inputs(signals.size() * stems);
    for (Index i = 0; i < std::ssize(inputs); ++i)
      inputs[i] = i / (stems * channels) * channels + i % channels;
    return inputs;
  }
};

/// A method's result for one clip.
struct Estimate {
  std::vector<Matrix> signals;  ///< stem by stem, channel by channel
  std::vector<Array> factors;
};

using Separator = std::vector<Estimate>(const Mixtures&, const Settings&);

struct Method {
  std::string name;
  std::string summary;
  /// The settings that it reads. Any other is refused, so that none is silently ignored.
  std::vector<std::string> settings;
  Separator* separate;
  std::vector<std::string> stems = {};  ///< their names, if it knows what they are
};

const std::vector<Method>& methods();
/// Throws UsageError for an unknown name.
const Method& method_for(const Settings& settings);

Index source_count(const Settings& settings);
/// The names of the stems that these settings give, in order.
std::vector<std::string> stem_names(const Settings& settings);

Separator separate_auto, separate_nmf, separate_nmfd, separate_snmf2d, separate_subband_snmf2d;
Separator separate_csc, separate_weighted_nmf, separate_sparse_coding, separate_isa;
Separator separate_with_dictionaries, separate_speech, separate_hpss;

}  // namespace unweave
