#include "host/methods/masking.hpp"

#include <utility>

namespace unweave {

Analysis analyze(const Mixtures& mixtures, Framing framing, Bands bands) {
  Backend& backend = mixtures.backend;
  const Batch spectra = backend.stft(mixtures.signals, framing);
  const Batch magnitudes =
      remap(backend, backend.magnitudes(spectra, mixtures.channels), bands.from_bins);
  backend.normalize_mean(magnitudes);
  return {std::move(framing), std::move(bands), spectra, magnitudes};
}

MaskRule choose_mask(const Settings& settings, float exponent) {
  return {.binary = settings.mask == "binary", .exponent = exponent};
}

std::vector<Estimate> synthesize(const Mixtures& mixtures, const Analysis& analysis,
                                 const Batch& shares, MaskRule rule) {
  Backend& backend = mixtures.backend;
  const Index sources = shares.size() / mixtures.size();
  const Batch masks = remap(backend, shares, analysis.bands.to_bins);
  backend.make_masks(masks, sources, rule);

  std::vector<Index> inputs;
  for (Index mask = 0; mask < masks.size(); ++mask) {
    for (Index channel = 0; channel < mixtures.channels; ++channel) {
      inputs.push_back(mask / sources * mixtures.channels + channel);
    }
  }
  const Batch stems = backend.istft(
      backend.apply_masks(analysis.spectra.select(inputs), masks.repeat(mixtures.channels)),
      analysis.framing, mixtures.signals.select(inputs).shapes());

  std::vector<Matrix> signals = backend.download(stems);
  std::vector<Estimate> estimates(mixtures.size());
  for (std::size_t i = 0; i < signals.size(); ++i) {
    estimates[inputs[i] / mixtures.channels].signals.push_back(std::move(signals[i]));
  }
  return estimates;
}

}  // namespace unweave
