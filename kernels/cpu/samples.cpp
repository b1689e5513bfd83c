#include "kernels/cpu/backend.hpp"
#include "kernels/steps.hpp"

namespace unweave::cpu {

std::vector<Moments> CpuBackend::moments(const std::vector<DeviceView>& items) {
  std::vector<Moments> all(items.size());
  workers_.for_each(std::ssize(items), [&](Index i) {
    const DeviceView& item = items[i];
    Moments own;
    for (Index r = 0; r < item.values.rows; ++r) {
      for (Index c = 0; c < item.values.cols; ++c) {
        if (item.counts(r, c)) own.add(item.values(r, c));
      }
    }
    all[i] = own;
  });
  return all;
}

std::vector<Steps> CpuBackend::measure_steps(const Batch& signals, Index channels) {
  std::vector<Steps> all(signals.size() / channels);
  inspect({interleave_channels(signals, channels)}, [&](HostViews clips) {
    workers_.for_each(std::ssize(all), [&](Index i) {
      all[i] = steps_of({clips[i].data, clips[i].cols / channels, channels, channels});
    });
  });
  return all;
}

}  // namespace unweave::cpu
