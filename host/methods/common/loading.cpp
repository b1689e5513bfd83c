#include "host/methods/common/loading.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/io/audio/signals.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

void add_views(const std::vector<const float*>& channels, IndexRange frames,
               std::vector<DeviceView>& views) {
  for (const float* samples : channels)
    views.push_back({{samples + frames.first, 1, frames.count, frames.count}});
}

Batch uploaded(Backend& backend, const Workers& workers, std::span<SourceBlock> blocks) {
  const Index channels = blocks.front().source->shape.channels;
  std::vector<Matrix> signals(blocks.size() * channels);
  workers.for_each(std::ssize(blocks), [&](Index i) {
    auto& [source, block, peak, energy] = blocks[i];
    const Audio copy = source->in_memory != nullptr ? Audio() : source->read(block.context);
    const auto samples_of = [&, whole = source->in_memory,
                             start = block.context.first](IndexRange frames) {
      return std::span((whole != nullptr ? *whole : copy).samples)
          .subspan((frames.first - (whole != nullptr ? 0 : start)) * channels,
                   frames.count * channels);
    };
    peak = peak_of(samples_of(block.context));
    energy = energy_of(samples_of(block.output));
    for (Index c = 0; c < channels; ++c)
      signals[i * channels + c] =
          channel_of(samples_of(block.context), channels, c, 1 / level_of_peak(peak));
  });
  return backend.upload(signals);
}

Batch copied_in(Backend& backend, std::span<SourceBlock> blocks, std::span<const Index> picked) {
  const Index channels = blocks.front().source->shape.channels;
  std::vector<DeviceView> contexts;
  for (const SourceBlock& own : blocks)
    add_views(own.source->device_channels, own.block.context, contexts);
  std::vector<DeviceView> measured = contexts;
  for (const SourceBlock& own : blocks) {
    if (own.block.output.count < own.block.context.count)
      add_views(own.source->device_channels, own.block.output, measured);
  }
  const std::vector<Moments> moments = backend.moments(measured);
  auto of_context = moments.begin();
  auto of_output = moments.begin() + std::ssize(contexts);
  std::vector<double> gains;
  for (auto& [source, block, peak, energy] : blocks) {
    for (Index c = 0; c < channels; ++c, ++of_context) {
      if (!std::isfinite(of_context->squares))
        throw InputError(fmt::format("channel {}, counted from 0, holds NaN or an infinity",
                                     number_of(c, picked)));
      peak = std::max(peak, static_cast<float>(of_context->peak));
      energy += (block.output.count < block.context.count ? of_output++ : of_context)->squares;
    }
    gains.insert(gains.end(), channels, 1 / level_of_peak(peak));
  }
  return backend.copy_in(contexts, gains);
}

}  // namespace

AudioSource device_source(Backend& backend, AudioShape shape, std::vector<const float*> channels) {
  const auto download = [=, &backend](IndexRange frames) {
    std::vector<DeviceView> views;
    add_views(channels, frames, views);
    return interleave(shape.sample_rate,
                      backend.download(backend.copy_in(views, std::vector(views.size(), 1.0))), 1);
  };
  return {.shape = shape, .read = download, .device_channels = std::move(channels)};
}

Mixtures load_mixtures(Backend& backend, const Workers& workers, std::vector<SourceBlock> blocks,
                       std::span<const Index> picked) {
  backend.cancellation_point();
  const Backend::Stage stage(backend, "upload");
  const AudioSource& first = *blocks.front().source;
  Batch signals = first.is_on_device() ? copied_in(backend, blocks, picked)
                                       : uploaded(backend, workers, blocks);
  return {
      backend,           workers, first.shape.sample_rate, first.shape.channels, std::move(signals),
      std::move(blocks), picked};
}

double energy_in(Backend& backend, const AudioSource& source, IndexRange frames) {
  backend.cancellation_point();
  if (!source.is_on_device()) return energy_of(source.read(frames).samples);
  std::vector<DeviceView> views;
  add_views(source.device_channels, frames, views);
  Moments all;
  for (const Moments& own : backend.moments(views)) all.add(own);
  return all.squares;
}

}  // namespace unweave
