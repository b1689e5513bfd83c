#include "host/methods/scores/parts.hpp"

#include "host/core/arithmetic.hpp"

namespace unweave {

Batch PartConfig::stems_of(const Mixtures& clip, const Performance& performance) const {
  Backend& backend = clip.backend;
  const Backend::Stage stage(backend, "notes");
  const Framing own = framing.at(clip.sample_rate);
  const Analysis analysis = analyze(clip, own, pooled_bands(own, clip.sample_rate, kNotePooling));
  const double start =
      static_cast<double>(clip.blocks.front().block.context.first) / clip.sample_rate;
  NoteFit fit = fit_notes(backend, analysis, performance, start, iterations, has_remainder);
  const Index parts = std::ssize(performance.played);
  if (has_remainder) fit.parts.push_back(parts);
  std::vector<Index> inputs = clip.inputs_of_stems(parts + (has_remainder ? 1 : 0));
  Batch stems = backend.zeros(clip.signals.select(inputs).shapes());
  if (fit.parts.empty()) {
    share_remainder(clip, stems);
    return stems;
  }
  // One part at a time, since an orchestra's spectra would take most of the memory.
  const Batch masks = masks_from(clip, analysis, fit.shares, {.exponent = mask_exponent});
  for (Index n = 0; n < masks.size(); ++n) {
    copy_to(backend, stems.select(items_of({fit.parts[n]}, clip.channels)),
            masked_signals(clip, analysis, masks.select({n})));
  }
  return stems;
}

Footprint PartConfig::footprint(AudioShape shape, Index parts, Index components) const {
  // A block must be long enough to hear each part in several chords.
  constexpr double kLeastSeconds = 10;
  constexpr double kMostSeconds = 20;
  const Framing own = framing.at(shape.sample_rate);
  const Index bands = pooled_bands(own, shape.sample_rate, kNotePooling).size();
  const double spectrum = static_cast<double>(own.size()) / static_cast<double>(own.hop);
  const auto stems = static_cast<double>(parts + 1);
  return {.floats_per_frame = shape.channels * (2 + 3 * spectrum) +
                              stems * (2.0 * shape.channels + spectrum) +
                              4 * static_cast<double>(components) / static_cast<double>(own.hop),
          .fixed_bytes = Index{sizeof(float)} * components * (4 * bands + 2 * components),
          .window = own.size(),
          .least_block_frames =
              std::max(steps_within(kLeastSeconds * shape.sample_rate, 1), 8 * own.size()),
          .most_block_seconds = kMostSeconds};
}

PartConfig take_parts(Resolver& settings) {
  const PartConfig usual;
  return {settings.take_framing(usual.framing),
          settings.take(&Settings::iterations, usual.iterations)};
}

}  // namespace unweave
