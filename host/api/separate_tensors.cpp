#include <fmt/format.h>

#include <numeric>

#include "host/api/arguments.hpp"
#include "host/driver/joiner.hpp"
#include "host/io/audio/check.hpp"
#include "host/io/audio/convert.hpp"
#include "host/methods/common/loading.hpp"
#include "host/methods/meetings/meeting.hpp"

namespace unweave {
namespace {

std::vector<int> checked_rates(const Waveforms& mixtures) {
  const Index clips = mixtures.samples.shape[0];
  const std::vector<int>& rates = mixtures.sample_rates;
  if (rates.size() != 1 && std::ssize(rates) != clips)
    throw InputError(fmt::format("there are {} sample rates for {} clips", rates.size(), clips));
  const auto channels = static_cast<int>(std::min<Index>(mixtures.samples.shape[1], INT32_MAX));
  check_each_input(std::ssize(rates), "clip", [&](Index i) { check_format(rates[i], channels); });
  return rates.size() == 1 ? std::vector(clips, rates.front()) : rates;
}

std::vector<Index> checked_lengths(const Waveforms& mixtures) {
  const Index clips = mixtures.samples.shape[0];
  const Index frames = mixtures.samples.shape[2];
  if (mixtures.lengths.empty()) return std::vector(clips, frames);
  if (std::ssize(mixtures.lengths) != clips)
    throw InputError(
        fmt::format("there are {} lengths for {} clips", mixtures.lengths.size(), clips));
  check_each_input(clips, "clip", [&](Index i) {
    if (const Index length = mixtures.lengths[i]; length < 1 || length > frames)
      throw InputError(fmt::format("its length must be from 1 to {}, not {}", frames, length));
  });
  return mixtures.lengths;
}

Settings with_method_for(const TensorGuides& guides, const Settings& settings) {
  if (settings.diarize == true)
    throw UsageError(
        "a tensor of stems needs its speakers beforehand: call diarize, and give its turns");
  if (!guides.turns.empty() && !guides.names.empty())
    throw UsageError("turns and a guide do not go together");
  if (!guides.turns.empty()) return with_method_for(Guide::turns, settings, "a list of turns");
  return guides.names.empty() ? settings : with_method_for(Guide::estimates, settings, "a guide");
}

Names stems_of(const Configuration& configuration, const TensorGuides& guides) {
  if (!guides.names.empty()) {
    check_estimate_names(guides.names);
    return guides.names + Names{"remainder"};
  }
  if (guides.turns.empty()) configuration.check_needs_no_guide();
  if (configuration.planner.has_stem_for_each_channel)
    throw UsageError(
        "a tensor of stems needs their number beforehand: with sources set to the number of "
        "channels, auto takes the bleed out");
  std::vector<Turn> all;
  check_each_input(std::ssize(guides.turns), "clip", [&](Index i) {
    if (guides.turns[i].empty()) throw InputError("it has no turns");
    all.insert(all.end(), guides.turns[i].begin(), guides.turns[i].end());
  });
  return configuration.planner.stems + speakers_of(all);
}

/// Those rows of matrix number `i` of a tensor, whose last two axes are channels and frames.
AudioSource source_in(Backend& backend, const TensorSpan<const float>& tensor, Index i,
                      AudioShape shape, std::vector<Index> picked = {}) {
  const Shape size{tensor.shape[tensor.shape.size() - 2], tensor.shape.back()};
  if (picked.empty()) {
    picked.resize(size.rows);
    std::iota(picked.begin(), picked.end(), 0);
  }
  std::vector<const float*> channels(picked.size());
  for (std::size_t c = 0; c < picked.size(); ++c)
    channels[c] = matrix_at(tensor.data, i, size).row(picked[c]);
  shape.channels = static_cast<int>(picked.size());
  return device_source(backend, shape, channels);
}

void check_guides(const TensorGuides& guides, Index clips, Index frames) {
  constexpr const char* kAxes = "clips × stems × channels × frames";
  if (!guides.turns.empty() && std::ssize(guides.turns) != clips)
    throw InputError(
        fmt::format("there are {} lists of turns for {} clips", guides.turns.size(), clips));
  if (guides.names.empty()) return;
  check_axes("guide", guides.estimates, 4, kAxes);
  check_tensor("guide", guides.estimates,
               {clips, std::ssize(guides.names), guides.estimates.shape[2], frames}, kAxes);
}

void clear(Backend& backend, const TensorSpan<float>& tensor) {
  constexpr Index kMostZeros = 1 << 18;
  const Index size =
      std::accumulate(tensor.shape.begin(), tensor.shape.end(), Index{1}, std::multiplies());
  std::vector<View<float>> places;
  std::vector<IndexRange> zeros;
  for (Index first = 0; first < size; first += kMostZeros) {
    zeros.push_back({0, std::min(kMostZeros, size - first)});
    places.push_back({tensor.data + first, 1, zeros.back().count, zeros.back().count});
  }
  backend.copy_out(
      backend.zeros({{1, zeros.front().count}}).repeat(std::ssize(zeros)).samples(zeros),
      std::vector(places.size(), 1.0), places);
}

}  // namespace

std::vector<std::string> stem_names(const Settings& settings, const TensorGuides& guides) {
  return stems_of(Configuration(with_method_for(guides, settings), StemCount::fixed), guides);
}

std::vector<Separation> separate_into(Engine& engine, const Waveforms& mixtures,
                                      const TensorSpan<float>& stems, const Settings& settings,
                                      StreamHandle stream) {
  const TensorGuides& guides = mixtures.guides;
  const Configuration configuration(with_method_for(guides, settings), StemCount::fixed);
  const Names names = stems_of(configuration, guides);
  const TensorSpan<const float>& samples = mixtures.samples;
  check_axes("mixtures", samples, 3, "clips × channels × frames");
  const Index clips = samples.shape[0];
  const Index frames = samples.shape[2];
  const std::vector<int> rates = checked_rates(mixtures);
  const std::vector<Index> lengths = checked_lengths(mixtures);
  const std::vector<Index>& picked = configuration.channels;
  check_picks(picked, samples.shape[1]);
  check_guides(guides, clips, frames);
  const Index channels = !guides.turns.empty() || configuration.is_mono ? 1
                         : picked.empty()                               ? samples.shape[1]
                                                                        : std::ssize(picked);
  check_tensor("stems", stems, {clips, std::ssize(names), channels, frames},
               "clips × stems × channels × frames");

  Backend& backend = *engine.state().backend;
  std::vector<Recording> recordings;
  std::vector<StemTensor> tensors;
  for (Index i = 0; i < clips; ++i) {
    const AudioShape shape{rates[i], 0, lengths[i]};
    Guidance& guidance =
        recordings.emplace_back(Recording{source_in(backend, samples, i, shape, picked)}).guidance;
    if (!guides.turns.empty()) guidance.turns = guides.turns[i];
    for (Index n = 0; n < std::ssize(guides.names); ++n)
      guidance.estimates.push_back({names[n], source_in(backend, guides.estimates,
                                                        i * std::ssize(guides.names) + n, shape)});
    tensors.push_back({matrix_at(stems.data, i, {std::ssize(names) * channels, frames}), names});
  }
  std::vector<Separation> separations;
  on_stream(engine, stream, {samples.data, stems.data, guides.estimates.data}, [&] {
    clear(backend, stems);
    separations = separate_all(engine.state(), configuration, recordings, tensors);
  });
  return separations;
}

}  // namespace unweave
