// NMF and NMFD, with the components of all restarts pooled and clustered by their features.
#include "host/methods/nmf_steps.hpp"

namespace unweave {
namespace {

std::vector<Estimate> separate_pooled(const Mixtures& mixtures, const Settings& settings,
                                      Index restarts) {
  if (!settings.dictionaries.empty()) return separate_with_dictionaries(mixtures, settings);
  return separate_by_recipe(
      mixtures, settings,
      wants_paper(settings) ? virtanen_recipe() : NmfConfig{.size = {24}, .restarts = restarts});
}

}  // namespace

std::vector<Estimate> separate_pooled_nmf(const Mixtures& mixtures, const Settings& settings) {
  return separate_pooled(mixtures, settings, 8);
}

std::vector<Estimate> separate_nmf(const Mixtures& mixtures, const Settings& settings) {
  return separate_pooled(mixtures, settings, 1);
}

std::vector<Estimate> separate_nmfd(const Mixtures& mixtures, const Settings& settings) {
  return separate_by_recipe(mixtures, settings, {.size = {24, 2}, .restarts = 4});
}

}  // namespace unweave
