#include "host/driver/results.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cfloat>
#include <cmath>
#include <utility>

#include "host/analysis/transforms/overlap.hpp"
#include "host/confidence/confidence.hpp"
#include "host/core/arithmetic.hpp"
#include "host/io/audio/check.hpp"
#include "host/io/audio/signals.hpp"
#include "host/methods/common/loading.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

[[noreturn]] void refuse_as_too_loud(const std::string& stem) {
  throw InputError("its stem " + stem + " is beyond the range of a float; turn the input down");
}

/// Leaves the stems one channel, and warns of any that has next to nothing there.
void keep_channel(const Mixtures& mixtures, Index kept, Estimate& estimate) {
  const auto read = [kept, channels = mixtures.channels, number = number_of(kept, mixtures.picked)](
                        std::span<const Matrix> energies, Estimate& own) {
    constexpr double kFaint = 1e-3;
    const auto sum = [](std::span<const Matrix> some) {
      double all = 0;
      for (const Matrix& energy : some) all += energy(0, 0);
      return all;
    };
    for (Index n = 0; n < std::ssize(energies) / channels; ++n) {
      const double of_stem = sum(energies.subspan(n * channels, channels));
      if (of_stem > kFaint * sum(energies) &&
          energies[n * channels + kept](0, 0) * static_cast<double>(channels) <
              10 * kFaint * of_stem)
        own.warnings.push_back(
            fmt::format("--mono keeps channel {}, which lacks most of {}", number, own.stems[n]));
    }
  };
  estimate.deferred = {in_turn(
      {estimate.deferred.front(), {{total_squares(mixtures.backend, estimate.signals)}, read}})};
  estimate.signals = estimate.signals.every(mixtures.channels, kept);
}

/// Names the stems, measures them, and leaves each estimate its output range and one deferred step.
void measure(Estimates& estimates, const Mixtures& mixtures, const Names& usual_stems) {
  for (Estimate& estimate : estimates) {
    if (estimate.stems.empty()) estimate.stems = usual_stems;
  }
  add_spectral_features(mixtures.backend, mixtures.sample_rate, estimates);
  for (std::size_t i = 0; i < estimates.size(); ++i) {
    const auto [context, output] = mixtures.blocks[i].block;
    estimates[i].signals = estimates[i].signals.samples(output.first - context.first, output.count);
  }
  add_overlap(mixtures.backend, estimates,
              [&mixtures](Index clip, const std::string& stem, double norm) {
                if (!std::isfinite(norm))
                  throw InputError("its stem " + stem +
                                   " is not finite, since the method broke down on it");
                // Samples that come to the host are checked one by one.
                if (const SourceBlock& own = mixtures.blocks[clip];
                    own.source->is_on_device() && norm * level_of_peak(own.peak) > FLT_MAX)
                  refuse_as_too_loud(stem);
              });
  for (Estimate& estimate : estimates) estimate.deferred = {in_turn(estimate.deferred)};
}

/// The signals of all the estimates, which are left without any.
Batch faded_signals(Estimates& estimates, const Mixtures& mixtures, Index fade) {
  std::vector<Batch> signals;
  std::vector<Fades> fades;
  for (std::size_t i = 0; i < estimates.size(); ++i) {
    const SourceBlock& own = mixtures.blocks[i];
    signals.push_back(std::exchange(estimates[i].signals, {}));
    fades.insert(fades.end(), signals.back().size(),
                 {own.block.output.first > 0, own.block.output.end() < own.source->shape.frames});
  }
  Batch all = concatenated(mixtures.backend, signals);
  fade_ends(mixtures.backend, all, fades, fade);
  return all;
}

/// Once its deferred statistics are applied. Its stems have only their names.
Result result_of(Estimate& estimate, const SourceBlock& block, const Configuration& configuration) {
  Result result{.separation = {.stems = {},
                               .method = estimate.method.empty() ? configuration.method.name
                                                                 : estimate.method,
                               .reason = estimate.reason,
                               .warnings = estimate.warnings,
                               .angles = estimate.angles,
                               .factors = std::move(estimate.factors),
                               .costs = std::move(estimate.costs)},
                .calibration = estimate.calibration.empty() ? configuration.planner.calibration
                                                            : estimate.calibration,
                .energy = block.energy,
                .histogram = std::move(estimate.histogram),
                .level = level_of_peak(block.peak),
                .has_several_sources = estimate.has_several_sources};
  Separation& separation = result.separation;
  for (const std::string& name : estimate.stems) separation.stems.push_back({name, {}});
  // One such block would spoil the mean of a whole recording, and JSON cannot hold it.
  std::erase_if(estimate.features, [](const auto& own) { return !std::isfinite(own.second); });
  if (!estimate.has_no_source) separation.signs = std::move(estimate.features);
  if (const Names flags = configuration.unused_flags(separation.method); !flags.empty())
    separation.reason += fmt::format("; that method does without {}", fmt::join(flags, " and "));
  return result;
}

void fill(Stem& stem, const View<const float>& interleaved, double level) {
  std::vector<float>& samples = stem.audio.samples;
  samples.assign(interleaved.data, interleaved.data + interleaved.cols);
  if (level == 1) return;
  for (float& sample : samples) sample = static_cast<float>(level * sample);
  if (level > 1 && !is_finite(samples)) refuse_as_too_loud(stem.name);
}

}  // namespace

std::vector<Result> results_of(Estimates estimates, Mixtures mixtures,
                               const Configuration& configuration,
                               std::span<const Index> kept_channels, Index fade) {
  Backend& backend = mixtures.backend;
  const Backend::Stage stage(backend, "confidence and stems");
  mixtures.signals = {};
  measure(estimates, mixtures, configuration.planner.stems);
  for (std::size_t i = 0; i < kept_channels.size(); ++i)
    keep_channel(mixtures, kept_channels[i], estimates[i]);
  const Index channels = estimates.front().signals.size() / std::ssize(estimates.front().stems);
  const bool stays = mixtures.blocks.front().source->is_on_device();
  Batch signals = faded_signals(estimates, mixtures, fade);
  if (!stays && channels > 1) signals = backend.interleave_channels(signals, channels);

  std::vector<Batch> tables;
  std::vector<Index> first_table = {stays ? 0 : signals.size()};
  std::vector<Index> first_stem = {0};
  for (const Estimate& estimate : estimates) {
    std::ranges::copy(estimate.deferred.front().tables, std::back_inserter(tables));
    first_table.push_back(first_table.back() + estimate.deferred.front().items());
    first_stem.push_back(first_stem.back() + std::ssize(estimate.stems));
  }
  std::vector<Result> results(estimates.size());
  const auto receive = [&](HostViews views, Index clip) {
    std::vector<Matrix> own;
    for (Index i = first_table[clip]; i < first_table[clip + 1]; ++i)
      own.push_back(matrix_of(views[i]));
    estimates[clip].deferred.front().apply(own, estimates[clip]);
    Result& result = results[clip] =
        result_of(estimates[clip], mixtures.blocks[clip], configuration);
    if (!kept_channels.empty()) result.separation.channel = kept_channels[clip];
    std::vector<Index> stems;
    for (Stem& stem : result.separation.stems) {
      stems.push_back(first_stem[clip] + std::ssize(stems));
      stem.audio = {mixtures.sample_rate, static_cast<int>(channels), {}};
      if (!stays) fill(stem, views[stems.back()], result.level);
    }
    if (stays) result.signals = signals.select(items_of(stems, channels));
  };
  const Backend::Stage download(backend, "download");
  std::vector<Batch> wanted = {concatenated(backend, tables)};
  if (!stays) wanted.insert(wanted.begin(), signals);
  backend.inspect(wanted, [&](HostViews views) {
    mixtures.workers.for_each(std::ssize(results), [&](Index clip) { receive(views, clip); });
  });
  return results;
}

}  // namespace unweave
