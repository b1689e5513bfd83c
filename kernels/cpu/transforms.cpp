#include <algorithm>

#include "kernels/cpu/backend.hpp"
#include "kernels/formulas.hpp"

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

/// 1 / (size · Σ_t w[s − first_sample(t)]²) for `hop` samples s from `first` on.
void write_gains(const Framing& framing, Index frames, Index first, float* gains) {
  const Index size = framing.size();
  const Index radius = size / 2 / framing.hop + 1;
  const Index centre = first / framing.hop;
  std::fill_n(gains, framing.hop, 0.0F);
  for (Index t = std::max<Index>(centre - radius, 0); t <= std::min(centre + radius, frames - 1);
       ++t) {
    const Index start = framing.first_sample(t) - first;
    const float* window = framing.window.data();
    for (Index i = std::max<Index>(-start, 0); i < std::min(size, framing.hop - start); ++i)
      gains[start + i] += window[i] * window[i];
  }
  for (Index i = 0; i < framing.hop; ++i) gains[i] = 1 / (gains[i] * static_cast<float>(size));
}

/// Writes the samples from the centre of the task's first frame to that of the next task's.
void overlap_add(const Fft& fft, const Framing& framing, const Task& task,
                 const View<float>& spectrum, const View<float>& signal) {
  const Index size = framing.size();
  const Index hop = framing.hop;
  const Index begin = std::min(task.begin * hop, signal.cols);
  const Index end = std::min(task.end * hop, signal.cols);
  thread_local Scratch scratch;
  float* frame = scratch.take(size + hop);
  float* out = signal.data + begin;

  const Index radius = size / 2 / hop + 1;
  const Index last = std::min(task.end + radius, spectrum.rows);
  Index written = 0;
  for (Index t = std::max<Index>(task.begin - radius, 0); t < last; ++t) {
    const Index start = framing.first_sample(t) - begin;
    const Index low = std::max<Index>(-start, 0);
    const Index high = std::min(size, end - begin - start);
    if (low >= high) continue;
    fft(spectrum.row(t), frame);
    const float* window = framing.window.data();
    const Index overlap = written - start;
    for (Index i = low; i < overlap; ++i) out[start + i] += window[i] * frame[i];
    for (Index i = overlap; i < high; ++i) out[start + i] = window[i] * frame[i];
    written = start + high;
  }

  float* gains = frame + size;
  for (Index t = task.begin; t * hop < end; ++t) {
    // Away from the ends, every hop has the same gains.
    if (t == task.begin || t <= radius || t + radius >= spectrum.rows)
      write_gains(framing, spectrum.rows, t * hop, gains);
    float* samples = signal.data + t * hop;
    for (Index i = 0; i < std::min(hop, end - t * hop); ++i) samples[i] *= gains[i];
  }
}

float orthonormal_scale(Index size) {
  return 1 / std::sqrt(static_cast<float>(2 * size));
}

}  // namespace

// Only every up-th tap meets a sample. Those taps, reversed, make each output a dot product.
Batch CpuBackend::resample(const Batch& signals, const Batch& taps, Resampling resampling,
                           const std::vector<Shape>& output_shapes) {
  Batch result = allocate(output_shapes);
  const Index up = resampling.up;
  workers_.for_each(result.size(), [&](Index i) {
    const auto signal = at(signals, i);
    const auto filter = at(taps, i);
    const auto out = at(result, i);
    Matrix phases(up, round_up(ceil_div(filter.cols, up), simd_.lanes));
    for (Index tap = 0; tap < filter.cols; ++tap)
      phases(tap % up, phases.cols - 1 - tap / up) = filter(0, tap);
    for (Index j = 0; j < out.cols; ++j) {
      const Index position = j * resampling.down + resampling.delay;
      const Index start = position / up + 1 - phases.cols;
      const Index low = std::max<Index>(start, 0);
      const Index high = std::min(start + phases.cols, signal.cols);
      out(0, j) =
          low < high ? simd_.dot(&phases(position % up, low - start), signal.data + low, high - low)
                     : 0;
    }
  });
  return result;
}

Batch CpuBackend::stft(const Batch& signals, const Framing& framing) {
  const Index size = framing.size();
  const Fft& fft = planned(Fft::Kind::real_to_complex, size);
  Batch spectra = allocate(framing.spectra_shapes(signals));
  const std::vector<Task> tasks = frame_tasks(spectra);
  for_each(std::ssize(tasks), [&](Index index) {
    const Task& task = tasks[index];
    const auto signal = at(signals, task.item);
    thread_local Scratch scratch;
    float* frame = scratch.take(size);
    const float* window = framing.window.data();
    for (Index t = task.begin; t < task.end; ++t) {
      const Index start = framing.first_sample(t);
      const Index low = std::max<Index>(-start, 0);
      const Index high = std::min(size, signal.cols - start);
      if (high - low < size) std::fill_n(frame, size, 0.0F);
      for (Index i = low; i < high; ++i) frame[i] = window[i] * signal.data[start + i];
      fft(frame, at(spectra, task.item).row(t));
    }
  });
  return spectra;
}

Batch CpuBackend::istft(const Batch& spectra, const Framing& framing,
                        const std::vector<Shape>& signal_shapes) {
  const Fft& fft = planned(Fft::Kind::complex_to_real, framing.size());
  Batch signals = allocate(signal_shapes);
  const std::vector<Task> tasks = frame_tasks(spectra);
  for_each(std::ssize(tasks), [&](Index index) {
    const Task& task = tasks[index];
    overlap_add(fft, framing, task, at(spectra, task.item), at(signals, task.item));
  });
  return signals;
}

Batch CpuBackend::local_cosines(const Batch& signals, const CosineBlocks& blocks) {
  const Index size = blocks.size;
  const Fft& dct = planned(Fft::Kind::dct4, size);
  const float scale = orthonormal_scale(size);
  Batch result = allocate(blocks.coefficient_shapes(signals));
  for_each_row(result, [&](Index i, Index b) {
    const auto signal = at(signals, i);
    const auto padded = [&](Index n) { return n < signal.cols ? signal.data[n] : 0.0F; };
    thread_local Scratch scratch;
    float* transformed = scratch.take(size);
    const Index length = result.shape(i).rows * size;
    float* out = at(result, i).row(b);
    for (Index n = 0; n < size; ++n)
      out[n] = folded(padded, length, size, blocks.ramp.data(), blocks.overlap(), 1, b * size + n);
    dct(out, transformed);
    for (Index k = 0; k < size; ++k) {
      out[2 * k] = scale * transformed[k];
      out[2 * k + 1] = 0;
    }
  });
  return result;
}

Batch CpuBackend::inverse_local_cosines(const Batch& coefficients, const CosineBlocks& blocks,
                                        const std::vector<Shape>& signal_shapes) {
  const Index size = blocks.size;
  const Fft& dct = planned(Fft::Kind::dct4, size);
  const float scale = orthonormal_scale(size);
  const Batch pieces = allocate(with_cols(coefficients, size));
  for_each_row(pieces, [&](Index i, Index b) {
    thread_local Scratch scratch;
    float* real = scratch.take(size);
    for (Index k = 0; k < size; ++k) real[k] = scale * at(coefficients, i)(b, 2 * k);
    dct(real, at(pieces, i).row(b));
  });
  Batch signals = allocate(signal_shapes);
  for_each_row(pieces, [&](Index i, Index b) {
    const auto in = at(pieces, i);
    const auto out = at(signals, i);
    const auto joined = [&](Index n) { return in(n / size, n % size); };
    for (Index n = b * size; n < std::min((b + 1) * size, out.cols); ++n)
      out.data[n] =
          folded(joined, in.rows * size, size, blocks.ramp.data(), blocks.overlap(), -1, n);
  });
  return signals;
}

Batch CpuBackend::split_bands(const Batch& spectra, const BinMap& bands, Index size) {
  const Fft& fft = planned(Fft::Kind::backward, size);
  const float scale = 1 / static_cast<float>(size);
  Batch result = allocate(band_shapes(spectra, bands, size));
  for_each_row(spectra, [&](Index i, Index t) {
    thread_local Scratch scratch;
    float* band = scratch.take(2 * size);
    for (Index b = 0; b < bands.outputs(); ++b) {
      const float* x = at(spectra, i).row(t) + 2 * Index{bands.first[b]};
      const float* weights = bands.weights.data() + bands.starts[b];
      const Index values = 2 * Index{bands.starts[b + 1] - bands.starts[b]};
      for (Index j = 0; j < values; ++j) band[j] = scale * weights[j / 2] * x[j];
      std::fill(band + values, band + 2 * size, 0.0F);
      fft(band, at(result, i).row(t * bands.outputs() + b));
    }
  });
  return result;
}

void CpuBackend::join_bands(const Batch& coefficients, const BinMap& bands, const Batch& spectra) {
  const Index size = coefficients.shape(0).cols / 2;
  const Fft& fft = planned(Fft::Kind::forward, size);
  for_each_row(spectra, [&](Index i, Index t) {
    thread_local Scratch scratch;
    float* band = scratch.take(2 * size);
    const auto out = at(spectra, i);
    for (Index b = 0; b < bands.outputs(); ++b) {
      fft(at(coefficients, i).row(t * bands.outputs() + b), band);
      float* x = out.row(t) + 2 * Index{bands.first[b]};
      const float* weights = bands.weights.data() + bands.starts[b];
      const Index values = 2 * Index{bands.starts[b + 1] - bands.starts[b]};
      for (Index j = 0; j < values; ++j) x[j] += weights[j / 2] * band[j];
    }
    out(t, 1) = out(t, out.cols - 1) = 0;
  });
}

}  // namespace unweave::cpu
