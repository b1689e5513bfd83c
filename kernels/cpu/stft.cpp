#include <algorithm>

#include "kernels/cpu/backend.hpp"
#include "kernels/cpu/fft.hpp"
#include "kernels/cpu/floats.hpp"

namespace unweave::cpu {
namespace {

/// Frames per task. The inverse transforms the frames at a task's edge twice, so it is not small.
constexpr Index kTaskFrames = 128;

struct Task {
  Index item;
  Index begin;  ///< frames
  Index end;
};

std::vector<Task> frame_tasks(const Batch& spectra) {
  std::vector<Task> tasks;
  for (Index item = 0; item < spectra.size(); ++item) {
    const Index frames = spectra.shape(item).rows;
    for (Index t = 0; t < frames; t += kTaskFrames) {
      tasks.push_back({item, t, std::min(t + kTaskFrames, frames)});
    }
  }
  return tasks;
}

/// Writes the samples from the centre of the task's first frame to that of the next task's.
void overlap_add(const Fft& fft, const Framing& framing, const Task& task,
                 const View<float>& spectrum, const View<float>& signal) {
  const Index size = framing.size();
  const Index begin = std::min(task.begin * framing.hop, signal.cols);
  const Index end = std::min(task.end * framing.hop, signal.cols);
  const Floats bins = allocate_floats(spectrum.cols);
  const Floats samples = allocate_floats(size);
  std::vector<float> energies(end - begin);
  float* out = signal.data + begin;
  std::fill_n(out, end - begin, 0.0F);

  const Index reach = size / 2 / framing.hop + 1;
  const Index last = std::min(task.end + reach, spectrum.rows);
  for (Index t = std::max<Index>(task.begin - reach, 0); t < last; ++t) {
    const Index start = framing.first_sample(t) - begin;
    const Index low = std::max<Index>(-start, 0);
    const Index high = std::min(size, end - begin - start);
    if (low >= high) continue;
    std::copy_n(spectrum.row(t), spectrum.cols, bins.get());
    fft(bins.get(), samples.get());
    const float* window = framing.window.data();
    const float* frame = samples.get();
    for (Index i = low; i < high; ++i) out[start + i] += window[i] * frame[i];
    for (Index i = low; i < high; ++i) energies[start + i] += window[i] * window[i];
  }
  for (Index i = 0; i < end - begin; ++i) out[i] /= energies[i] * static_cast<float>(size);
}

}  // namespace

Batch CpuBackend::stft(const Batch& signals, const Framing& framing) {
  const Index size = framing.size();
  const Fft fft(Fft::Kind::real_to_complex, size);
  Batch spectra = allocate(framing.spectra_shapes(signals));
  const std::vector<Task> tasks = frame_tasks(spectra);
  workers_.for_each(std::ssize(tasks), [&](Index index) {
    const Task& task = tasks[index];
    const auto signal = at(signals, task.item);
    const Floats samples = allocate_floats(size);
    float* frame = samples.get();
    for (Index t = task.begin; t < task.end; ++t) {
      const Index start = framing.first_sample(t);
      const Index low = std::max<Index>(-start, 0);
      const Index high = std::min(size, signal.cols - start);
      if (high - low < size) std::fill_n(frame, size, 0.0F);
      for (Index i = low; i < high; ++i) frame[i] = framing.window[i] * signal.data[start + i];
      fft(frame, at(spectra, task.item).row(t));
    }
  });
  return spectra;
}

Batch CpuBackend::istft(const Batch& spectra, const Framing& framing,
                        const std::vector<Shape>& signal_shapes) {
  const Fft fft(Fft::Kind::complex_to_real, framing.size());
  Batch signals = allocate(signal_shapes);
  const std::vector<Task> tasks = frame_tasks(spectra);
  workers_.for_each(std::ssize(tasks), [&](Index index) {
    const Task& task = tasks[index];
    overlap_add(fft, framing, task, at(spectra, task.item), at(signals, task.item));
  });
  return signals;
}

}  // namespace unweave::cpu
