#include "host/methods/diarization/step_features.hpp"

#include <cmath>

#include "host/core/arithmetic.hpp"
#include "host/methods/rooms/excerpts.hpp"

namespace unweave {
namespace {

/// Short enough for the whole spectra of a few to fit a cache, at any rate.
std::vector<IndexRange> pieces_of(const std::vector<IndexRange>& runs) {
  constexpr Index kMostSteps = 64;
  std::vector<IndexRange> pieces;
  for (const IndexRange run : runs) {
    for (Index first = run.first; first < run.end(); first += kMostSteps)
      pieces.push_back(IndexRange{first, kMostSteps}.within(run));
  }
  return pieces;
}

/// For each channel, up to the top of the signatures' band.
Batch spectra_of(Backend& backend, const Workers& workers, const AudioSource& audio,
                 const std::vector<IndexRange>& runs, const Framing& framing) {
  constexpr Index kSamplesAtOnce = 1 << 21;
  const Index channels = audio.shape.channels;
  const Index columns = 2 * std::min(kSignatureBand.end(), framing.bins());
  std::vector<AudioSource> pieces;
  std::vector<IndexRange> rows;
  for (const auto [first, count] : pieces_of(runs)) {
    rows.push_back({rows.empty() ? 0 : rows.back().end(), count * kStepFrames});
    // A hop more on either side makes every frame whole.
    pieces.push_back(audio.part(
        {(first * kStepFrames - 1) * framing.hop, (rows.back().count + 1) * framing.hop}));
  }
  Batch all = backend.zeros(std::vector<Shape>(channels, {rows.back().end(), columns}));
  std::vector<float> peaks;
  while (peaks.size() < pieces.size()) {
    std::vector<SourceBlock> blocks;
    for (Index n = std::ssize(peaks), samples = 0;
         n < std::ssize(pieces) && samples < kSamplesAtOnce; samples += pieces[n++].shape.samples())
      blocks.push_back({&pieces[n], {{0, pieces[n].shape.frames}, {}}});
    const Mixtures some = load_mixtures(backend, workers, blocks);
    const Batch spectra = backend.stft(some.signals, framing).columns(0, columns);
    for (Index i = 0; i < some.size(); ++i) {
      const auto [first, count] = rows[peaks.size()];
      copy_to(backend, all.rows(first, count),
              spectra.select(items_of({i}, channels)).rows(1, count));
      peaks.push_back(some.blocks[i].peak);
    }
  }
  for (std::size_t n = 0; n < rows.size(); ++n) {
    const Batch own = all.rows(rows[n].first, rows[n].count);
    if (const float gain = gain_between(peaks[n], std::ranges::max(peaks)); gain != 1)
      add_to(backend, own, own, gain - 1);
  }
  return all;
}

/// What makes the onsets of each bin point in all directions alike, however loud they are. So
/// whatever all speakers have in common, such as not being the fan, is in no signature.
Whitened whitening_of(Backend& backend, const Batch& spectra, const Batch& powers,
                      const Batch& weights, Index dimensions) {
  constexpr float kOfEveryFrame = 0.15F;
  constexpr float kLeastPower = 1e-12F;
  constexpr Index kOneFrameIn = 2;
  const auto sparse = [](const Batch& all) { return all.dealt(kOneFrameIn).every(kOneFrameIn); };
  const Batch lifted = backend.filled(sparse(weights).shapes(), kOfEveryFrame);
  add_to(backend, lifted, sparse(weights));
  const Batch gains = backend.hadamard(backend.power(lifted, 0.5F, 0),
                                       backend.power(sparse(powers), -0.5F, kLeastPower));
  Whitened array =
      whitened(backend, backend.apply_masks(sparse(spectra), gains.repeat(spectra.size())),
               spectra.size(), dimensions);
  array.components = {};
  return array;
}

}  // namespace

StepFeatures measure_steps(Backend& backend, const Workers& workers, const AudioSource& audio,
                           const std::vector<IndexRange>& runs) {
  // Above the swings of a steady noise from one place, which would else seem to be onsets.
  constexpr float kAboveBackground = 5;
  const Index channels = audio.shape.channels;
  const Framing framing = signature_framing(audio.shape.sample_rate);
  Batch spectra = spectra_of(backend, workers, audio, runs, framing);
  Batch powers = backend.magnitudes(spectra, channels);
  powers = backend.hadamard(powers, powers);
  StepFeatures features;
  features.dimensions = std::min(channels, kMostSignatureDimensions);
  features.voice =
      VoiceFrames(backend, powers, audio.shape.sample_rate / static_cast<double>(framing.size()));

  const IndexRange band = kSignatureBand.within({0, framing.bins()});
  spectra = spectra.columns(2 * band.first, 2 * band.count);
  powers = powers.columns(band.first, band.count);
  const Batch weights = onset_weights(backend, powers, kAboveBackground);
  const Whitened array = whitening_of(backend, spectra, powers, weights, features.dimensions);
  spectra = backend.by_bin(spectra, channels);
  features.signatures = backend.signatures(spectra, array, backend.by_bin(weights, 1), kStepFrames);
  features.evidence =
      as_table(backend.download(backend.row_sums(features.signatures.evidence)).front())
          .transpose();
  return features;
}

}  // namespace unweave
