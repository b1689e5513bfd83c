#include <algorithm>

#include "host/methods/by_direction.hpp"
#include "host/system/names.hpp"

namespace unweave {
namespace {

using Names = std::vector<std::string>;

Names operator+(Names names, const Names& more) {
  names.insert(names.end(), more.begin(), more.end());
  return names;
}

constexpr StereoTraits kIfPanned{.models_sources = true};
constexpr StereoTraits kByModels{.always = true, .models_sources = true};
constexpr StereoTraits kByAngles{.always = true};
constexpr StereoTraits kByRatios{.always = true, .reads_level_ratios = true};
constexpr StereoTraits kByRatiosInBins{
    .always = true, .reads_level_ratios = true, .hops_per_window = kMoritaHopsPerWindow};

std::vector<Method> list_methods() {
  const Names masking = {"method", "sources", "window", "hop", "mask"};
  const Names modelling = masking + Names{"components", "iterations", "seed", "save-factors"};
  const Names fitting = modelling + Names{"restarts", "tolerance", "extrapolate"};
  const Names any_cost = fitting + Names{"divergence", "sparsity"};
  const Names two_dimensional = any_cost + Names{"lags", "shifts", "preset"};
  const Names virtanen = {"preset", "synthesis"};
  const Names sparse =
      fitting + virtanen + Names{"sparsity", "continuity", "weighting", "onset-step"};
  const Names stereo = {"method", "sources", "angles"};
  const Names stereo_paper = stereo + Names{"window", "hop", "preset"};
  return {
      {"auto", "spatial for panned stereo, else several NMF runs, pooled; or the dictionaries",
       any_cost + Names{"dictionary", "angles"}, separate_auto, kIfPanned},
      {"nmf", "one NMF run, its components grouped into sources",
       any_cost + virtanen + Names{"dictionary"}, separate_nmf},
      {"nmfd", "NMF with templates that span several frames", any_cost + Names{"lags"},
       separate_nmfd},
      {"snmf2d", "templates that also move in pitch, on a log-frequency spectrogram",
       two_dimensional, separate_snmf2d},
      {"subband-snmf2d", "snmf2d behind a four-band filter bank (Lu et al.)", two_dimensional,
       separate_subband_snmf2d},
      {"csc", "convolutive sparse coding with loudness weights (Virtanen)", sparse + Names{"lags"},
       separate_csc},
      {"weighted-nmf", "Euclidean NMF with loudness weights", fitting + virtanen,
       separate_weighted_nmf},
      {"sparse-coding", "weighted-nmf with sparse, continuous activations", sparse,
       separate_sparse_coding},
      {"isa", "independent subspace analysis", modelling + virtanen, separate_isa},
      {"speech",
       "any speaker from the background",
       fitting,
       separate_speech,
       {},
       {"speech", "background"}},
      {"hpss",
       "harmonic from percussive sound, by median filters",
       masking,
       separate_hpss,
       {},
       {"harmonic", "percussive"}},
      {"spatial", "panned stereo, by NMF and a Wiener filter",
       stereo + Names{"components", "iterations", "extrapolate", "rounds", "seed"},
       separate_spatial, kByModels},
      {"angle-mask", "binary masks by angle, in any transform (Nesbit et al.)",
       stereo_paper + Names{"transform", "bands", "width", "remainder"}, separate_angle_mask,
       kByAngles},
      {"level-ratio", "each bin to the nearest level ratio (Morita and Nanri's I)",
       stereo_paper + Names{"remainder"}, separate_level_ratio, kByRatiosInBins},
      {"bin-ica", "FastICA at every frequency (their II)",
       stereo_paper + Names{"iterations", "remainder"}, separate_bin_ica, kByRatiosInBins},
      {"pseudo-inverse", "one fixed unmixing matrix (their III)", stereo + Names{"preset"},
       separate_pseudo_inverse, kByRatios},
      {"level-ica", "the three in turn (their IV)", stereo_paper + Names{"iterations", "remainder"},
       separate_level_ica, kByRatiosInBins},
  };
}

}  // namespace

const std::vector<Method>& methods() {
  static const std::vector<Method> kMethods = list_methods();
  return kMethods;
}

const Method& method_for(const Settings& settings) {
  return find_named(methods(), settings.method.value_or("auto"), "--method");
}

std::vector<MethodDescription> describe_methods() {
  std::vector<MethodDescription> descriptions;
  for (const Method& method : methods()) descriptions.push_back({method.name, method.summary});
  return descriptions;
}

Index source_count(const Settings& settings) {
  if (settings.angles) return std::ssize(*settings.angles);
  if (settings.sources && settings.sources != kCountSources) return *settings.sources;
  return std::max<Index>(std::ssize(settings.dictionaries), 2);
}

std::vector<std::string> stem_names(const Settings& settings, Index sources) {
  Names names = method_for(settings).stems + names_of(settings.dictionaries);
  if (!settings.dictionaries.empty() && std::ssize(names) < sources) names.emplace_back("rest");
  while (std::ssize(names) < sources) names.push_back("source_" + std::to_string(names.size() + 1));
  if (settings.remainder == "stem") names.emplace_back("remainder");
  return names;
}

std::vector<std::string> stem_names(const Settings& settings) {
  const bool counting = settings.sources == kCountSources && !settings.angles;
  return stem_names(settings, counting ? kMostDirections : source_count(settings));
}

}  // namespace unweave
