#include "host/methods/common/masking.hpp"

#include <numeric>
#include <utility>

#include "host/core/arithmetic.hpp"

namespace unweave {

MaskingLoad masking_load(const Resolver& settings, FramingChoice framing, Index stems) {
  return {framing,
          stems,
          settings.changed(&Settings::restarts).value_or(kPooledRestarts),
          settings.changed(&Settings::components).value_or(kUsualComponents),
          settings.changed(&Settings::lags).value_or(1),
          settings.changed(&Settings::shifts).value_or(1)};
}

// The counts are of the arrays that are alive at the peak.
Footprint MaskingLoad::operator()(AudioShape shape) const {
  constexpr int kPooledRate = 18'000;  // at a higher one, a spectrogram has about as many bands
  constexpr Index kLeastWindowsPerBlock = 8;
  constexpr FramingChoice kUsual;
  const FramingChoice own = framing.simplest_at(shape.sample_rate);
  const Index window =
      own.window.value_or(steps_within(kUsual.window_seconds * shape.sample_rate, 1));
  const double hop = own.hop ? static_cast<double>(*own.hop)
                             : static_cast<double>(window) / kUsual.hops_per_window;
  const double channels = shape.channels;
  const auto count = static_cast<double>(stems);
  const double spectrum = std::max(static_cast<double>(window) / hop, 2.0);
  const double masking =
      channels * (2 + spectrum) + count * spectrum / 2 + count * channels * (2 + 2 * spectrum);
  const double spectrogram = spectrum / 2 * std::min(1.0, double{kPooledRate} / shape.sample_rate);
  const double activations =
      static_cast<double>(runs * (components + learned_atoms) * shifts) / hop;
  const Index bands = window / 2 * std::min(shape.sample_rate, kPooledRate) / shape.sample_rate;
  return {.floats_per_frame =
              masking + spectrogram * (4 + count + static_cast<double>(runs) / 2) + 4 * activations,
          .fixed_bytes = 3 * Index{sizeof(float)} * bands * runs * components * lags,
          .window = window,
          .least_block_frames =
              kLeastWindowsPerBlock * std::max(window, static_cast<Index>(hop) * lags)};
}

Analysis analyze(const Mixtures& mixtures, Framing framing, Bands bands) {
  Backend& backend = mixtures.backend;
  const Batch spectra = backend.stft(mixtures.signals, framing);
  const Batch magnitudes =
      remap(backend, backend.magnitudes(spectra, mixtures.channels), bands.from_bins);
  backend.normalize_mean(magnitudes);
  const double frame_seconds = static_cast<double>(framing.hop) / mixtures.sample_rate;
  return {std::move(framing), std::move(bands), spectra, magnitudes, frame_seconds};
}

Analysis analyze_coarsely(const Mixtures& mixtures, Framing framing, Pooling pooling) {
  Backend& backend = mixtures.backend;
  Analysis analysis;
  analysis.framing = std::move(framing);
  analysis.bands = pooled_bands(analysis.framing, mixtures.sample_rate, pooling);
  analysis.frame_seconds = static_cast<double>(analysis.framing.hop) / mixtures.sample_rate;
  analysis.spectra = backend.stft(mixtures.signals, analysis.framing);
  analysis.detail = {backend.magnitudes(analysis.spectra, mixtures.channels),
                     mixtures.sample_rate / static_cast<double>(analysis.framing.size())};
  analysis.magnitudes = remap(backend, analysis.detail.magnitudes, analysis.bands.from_bins);
  backend.normalize_mean(analysis.magnitudes);
  return analysis;
}

Batch masks_from(const Mixtures& mixtures, const Analysis& analysis, const Batch& shares,
                 MaskRule rule) {
  Backend& backend = mixtures.backend;
  const BinMap& to_bins = analysis.bands.to_bins;
  // Where each bin has one band, the order is free, and there are fewer bands.
  const bool copies = std::ssize(to_bins.weights) == to_bins.outputs();
  const Batch masks = copies ? shares : remap(backend, shares, to_bins);
  backend.make_masks(masks, shares.size() / mixtures.size(), rule);
  return copies ? remap(backend, masks, to_bins) : masks;
}

Batch masked_signals(const Mixtures& mixtures, const Analysis& analysis, const Batch& masks) {
  Backend& backend = mixtures.backend;
  const std::vector<Index> inputs = mixtures.inputs_of_stems(masks.size() / mixtures.size());
  return backend.istft(
      backend.apply_masks(analysis.spectra.select(inputs), masks.repeat(mixtures.channels)),
      analysis.framing, mixtures.signals.select(inputs).shapes());
}

Batch remainder_of(const Mixtures& mixtures, const Batch& stems) {
  const Index channels = mixtures.channels;
  const Index count = stems.size() / mixtures.signals.size();
  Batch remainder = copy_of(mixtures.backend, mixtures.signals);
  for (Index n = 0; n < count; ++n) {
    std::vector<Index> of_stem(remainder.size());
    for (Index i = 0; i < remainder.size(); ++i)
      of_stem[i] = (i / channels * count + n) * channels + i % channels;
    add_to(mixtures.backend, remainder, stems.select(of_stem), -1);
  }
  return remainder;
}

void share_remainder(const Mixtures& mixtures, const Batch& stems) {
  const Index count = stems.size() / mixtures.signals.size();
  add_to(mixtures.backend, stems,
         remainder_of(mixtures, stems).select(mixtures.inputs_of_stems(count)),
         1 / static_cast<float>(count));
}

void keep_remainder_last(const Mixtures& mixtures, const Batch& stems) {
  const Index channels = mixtures.channels;
  const Index per_clip = stems.size() / mixtures.size();
  std::vector<Index> last(mixtures.signals.size());
  for (Index i = 0; i < std::ssize(last); ++i)
    last[i] = (i / channels + 1) * per_clip - channels + i % channels;
  copy_to(mixtures.backend, stems.select(last), remainder_of(mixtures, stems));
}

Estimates by_clip(const Mixtures& mixtures, const Batch& signals) {
  const Index per_clip = signals.size() / mixtures.size();
  std::vector<Index> items(per_clip);
  Estimates estimates;
  for (Index clip = 0; clip < mixtures.size(); ++clip) {
    std::iota(items.begin(), items.end(), clip * per_clip);
    estimates.push_back({signals.select(items)});
  }
  return estimates;
}

}  // namespace unweave
