#include "host/diagnostics/device_array.hpp"

#include <cmath>
#include <numeric>

#include "host/core/backends.hpp"

namespace unweave {

DeviceArray::DeviceArray(Backend& backend, std::vector<Index> shape,
                         const std::vector<float>& values)
    : backend_(backend),
      shape_(std::move(shape)),
      on_host_(std::make_unique<Matrix>(
          1, std::accumulate(shape_.begin(), shape_.end(), Index{1}, std::multiplies()))) {
  std::ranges::fill(on_host_->values, 7);
  std::ranges::copy(values, on_host_->row(0));
  if (!backend.waits_cost_nothing()) on_gpu_ = backend.upload({*on_host_});
}

DeviceArray padded_batch(Backend& backend, const std::vector<Audio>& clips) {
  const Index channels = clips.front().channels;
  const Index frames = std::ranges::max(clips, {}, &Audio::frames).frames();
  std::vector<float> values;
  for (const Audio& clip : clips) {
    for (Index i = 0; i < channels * frames; ++i) {
      const Index t = i % frames;
      values.push_back(t < clip.frames() ? clip.samples[t * channels + i / frames] : NAN);
    }
  }
  return {backend, {std::ssize(clips), channels, frames}, values};
}

TensorStems separate_as_tensors(Engine& engine, const std::vector<Audio>& clips,
                                const Settings& settings) {
  Backend& backend = *engine.state().backend;
  const DeviceArray samples = padded_batch(backend, clips);
  Waveforms mixtures{samples.input(), {clips.front().sample_rate}};
  for (const Audio& clip : clips) mixtures.lengths.push_back(clip.frames());
  const std::vector<Index>& shape = mixtures.samples.shape;
  const DeviceArray stems(backend, {shape[0], std::ssize(stem_names(settings)),
                                    settings.mono == true ? 1
                                    : settings.channels   ? std::ssize(*settings.channels)
                                                          : shape[1],
                                    shape[2]});
  return {separate_into(engine, mixtures, stems.output(), settings), stems.read()};
}

}  // namespace unweave
