#include "host/scoring/mixing/response.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <numeric>

#include "host/io/audio/check.hpp"
#include "host/io/audio/convert.hpp"
#include "host/io/audio/read.hpp"
#include "host/io/audio/signals.hpp"
#include "host/scoring/metrics/real_fft.hpp"
#include "host/system/files.hpp"

namespace unweave {

Response::Response(const std::filesystem::path& file, int sample_rate) {
  AudioReader reader(file);
  taps_ = reader.read(std::numeric_limits<Index>::max());
  warning_ = reader.warning();
  check_audio_of(file, taps_);
  if (std::ranges::all_of(taps_.samples, [](float tap) { return tap == 0; }))
    fail_on(file, "the response is silent");
  const double level = level_of_peak(peak_of(taps_.samples));
  for (float& tap : taps_.samples) tap = static_cast<float>(tap / level);
  if (taps_.sample_rate == sample_rate) return;

  // A response may start with its peak, and would lose half of that to the resampler without a
  // margin. It is a whole number of frames at both rates, so that no delay changes.
  constexpr Index kRingingFrames = 256;
  const Index common = std::gcd(taps_.sample_rate, sample_rate);
  const Index periods = ceil_div(kRingingFrames, std::min(taps_.sample_rate, sample_rate) / common);
  const Index zeros = periods * (taps_.sample_rate / common) * taps_.channels;
  taps_.samples.insert(taps_.samples.begin(), zeros, 0);
  taps_.samples.insert(taps_.samples.end(), zeros, 0);
  margin_ = periods * (sample_rate / common);
  try {
    taps_ = resampled(taps_, sample_rate);
  } catch (const InputError& error) {
    fail_on(file, error.what());
  }
}

// y[i,c] = Σ h[k,c] x[i + margin − k], by overlap-save.
AudioSource Response::image_of(const AudioSource& source,
                               const std::filesystem::path& folder) const {
  constexpr Index kLeastSize = 4096;
  const Index taps = taps_.frames();
  const Index channels = taps_.channels;
  const Index frames = source.shape.frames + taps - 2 * margin_ - 1;
  const auto size =
      static_cast<Index>(std::bit_ceil<std::uint64_t>(std::max(2 * taps, kLeastSize)));
  const Index step = size - (taps - 1);
  const double gain = 1 / (level_of_peak(source.peak()) * static_cast<double>(size));

  RealFft fft(size);
  double* signal = fft.signal().data();
  Eigen::ArrayXXcd filters(size / 2 + 1, channels);
  for (Index c = 0; c < channels; ++c) {
    for (Index k = 0; k < size; ++k)
      signal[k] = k < taps ? gain * taps_.samples[k * channels + c] : 0;
    fft.forward();
    filters.col(c) = fft.spectrum();
  }
  // It gives a whole block, however few frames are asked for.
  Index first = 0;
  const auto next_block = [&](Index /*most_frames*/) {
    const Index count = std::min(step, frames - first);
    Audio block{source.shape.sample_rate, taps_.channels, std::vector<float>(count * channels)};
    std::ranges::copy(source.part({first + margin_ - (taps - 1), size}).read({0, size}).samples,
                      signal);
    fft.forward();
    const Eigen::ArrayXcd spectrum = fft.spectrum();
    for (Index c = 0; c < channels; ++c) {
      fft.spectrum() = spectrum * filters.col(c);
      fft.backward();
      for (Index i = 0; i < count; ++i)
        block.samples[i * channels + c] = static_cast<float>(signal[taps - 1 + i]);
    }
    first += count;
    return block;
  };
  return stored(next_block, folder);
}

}  // namespace unweave
