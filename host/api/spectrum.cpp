// The public STFT, for arrays on the host and for tensors.
#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "host/api/arguments.hpp"
#include "host/io/audio/check.hpp"
#include "host/io/audio/signals.hpp"
#include "host/methods/settings.hpp"

namespace unweave {
namespace {

/// One channel's signal and its spectrum, in either order.
struct Transformed {
  View<const float> from;
  View<float> to;
};

Framing checked_framing(Index window, Index hop) {
  Settings settings;
  settings.window = window;
  settings.hop = hop;
  check_ranges(settings);
  return hann_framing(window, hop);
}

Framing checked_framing(const StftOptions& options) {
  return checked_framing(options.window, options.hop == 0 ? options.window / 4 : options.hop);
}

/// Throws InputError unless so many frames give that many samples.
void check_length(Index length, Index frames, Index window, Index hop) {
  const Index longest = (frames - 1) * hop + std::min(hop, window / 2);
  if (length < 1 || length > longest)
    throw InputError(fmt::format("with a hop of {}, the length must be from 1 to {}, not {}", hop,
                                 longest, length));
}

void check_spectrum(const Spectrum& spectrum) {
  check_format(spectrum.sample_rate, spectrum.channels);
  const Index frames = spectrum.frames();
  if (frames == 0 || frames * spectrum.channels * spectrum.bins() != std::ssize(spectrum.values))
    throw InputError(fmt::format("{} values do not make frames of {} bins in {} channel(s)",
                                 spectrum.values.size(), spectrum.bins(), spectrum.channels));
  check_length(spectrum.length, frames, spectrum.window, spectrum.hop);
  for (const std::complex<float> value : spectrum.values) {
    if (!std::isfinite(value.real()) || !std::isfinite(value.imag()))
      throw InputError("the spectrum holds NaN or an infinity");
  }
}

Batch inverse_of(Backend& backend, const Batch& spectra, const std::vector<View<float>>& signals,
                 const Framing& framing) {
  // No real signal has these imaginary parts, and cuFFT leaves undefined what they would do.
  Matrix kept(1, 2 * framing.bins());
  std::ranges::fill(kept.values, 1);
  kept(0, 1) = 0;
  if (framing.size() % 2 == 0) kept.values.back() = 0;
  const Batch possible = backend.hadamard(
      spectra, backend.upload({kept}).repeat(spectra.size()).broadcast_to(spectra));
  std::vector<Shape> shapes;
  std::vector<IndexRange> lengths;
  for (Index i = 0; i < spectra.size(); ++i) {
    // Backend::istft takes a signal that reaches the last frame.
    shapes.push_back({1, std::max(signals[i].cols, (spectra.shape(i).rows - 1) * framing.hop + 1)});
    lengths.push_back({0, signals[i].cols});
  }
  return backend.istft(possible, framing, shapes).samples(lengths);
}

/// In as many batches as the memory takes.
void transform(Engine::State& state, const std::vector<Transformed>& all, const Framing& framing,
               bool is_inverse, bool on_host) {
  constexpr Index kBytesForEachBin =
      32;  // the signal, the frames and the spectrum, on the host and the back end
  Backend& backend = *state.backend;
  std::vector<Index> footprints(all.size());
  for (std::size_t i = 0; i < all.size(); ++i)
    footprints[i] = kBytesForEachBin * framing.bins() * std::max(all[i].from.rows, all[i].to.rows);
  in_batches(state, footprints, [&](IndexRange part) {
    std::vector<DeviceView> inputs(part.count);
    std::vector<View<float>> places(part.count);
    Staging staging(state, on_host);
    for (Index i = 0; i < part.count; ++i)
      staging.add({&(inputs[i].values = all[part.first + i].from)},
                  {&(places[i] = all[part.first + i].to)});
    staging.upload();
    const std::vector<double> ones(part.count, 1);
    const Batch batch = backend.copy_in(inputs, ones);
    backend.copy_out(
        is_inverse ? inverse_of(backend, batch, places, framing) : backend.stft(batch, framing),
        ones, places);
    staging.download();
  });
}

template <class Complex>
auto spectrum_at(Complex* values, Index i, Index frames, Index bins) {
  using Real = std::conditional_t<std::is_const_v<Complex>, const float, float>;
  return matrix_at(reinterpret_cast<Real*>(values), i, {frames, 2 * bins});
}

}  // namespace

std::int64_t stft_frames(std::int64_t length, const StftOptions& options) {
  return checked_framing(options).frames(length);
}

Spectrum stft(Engine& engine, const Audio& audio, const StftOptions& options) {
  return std::move(stft(engine, std::span(&audio, 1), options).front());
}

std::vector<Spectrum> stft(Engine& engine, std::span<const Audio> clips,
                           const StftOptions& options) {
  const Framing framing = checked_framing(options);
  check_each_input(std::ssize(clips), "clip", [&](Index i) { check_audio(clips[i]); });
  std::vector<Spectrum> spectra;
  std::vector<Matrix> apart;  // the channels of clips that have several
  std::vector<Transformed> all;
  for (const Audio& clip : clips) {
    const Index frames = framing.frames(clip.frames());
    spectra.push_back({clip.sample_rate, clip.channels, clip.frames(), framing.size(), framing.hop,
                       std::vector<std::complex<float>>(clip.channels * frames * framing.bins())});
    for (Index c = 0; c < clip.channels; ++c) {
      const float* samples =
          clip.channels == 1
              ? clip.samples.data()
              : apart.emplace_back(channel_of(clip.samples, clip.channels, c, 1)).row(0);
      all.push_back({matrix_at(samples, 0, {1, clip.frames()}),
                     spectrum_at(spectra.back().values.data(), c, frames, framing.bins())});
    }
  }
  transform(engine.state(), all, framing, false, true);
  return spectra;
}

Audio istft(Engine& engine, const Spectrum& spectrum) {
  return std::move(istft(engine, std::span(&spectrum, 1)).front());
}

std::vector<Audio> istft(Engine& engine, std::span<const Spectrum> spectra) {
  const auto sizes = [&](Index i) { return std::pair(spectra[i].window, spectra[i].hop); };
  for (const std::vector<Index>& group : groups_by(std::ssize(spectra), sizes))
    check_invertible(checked_framing(spectra[group[0]].window, spectra[group[0]].hop));
  check_each_input(std::ssize(spectra), "spectrum", [&](Index i) { check_spectrum(spectra[i]); });
  return map_groups(std::ssize(spectra), sizes, [&](const std::vector<Index>& group) {
    std::vector<std::vector<Matrix>> signals;
    std::vector<Transformed> all;
    for (const Index i : group) {
      const Spectrum& own = spectra[i];
      signals.emplace_back(own.channels, Matrix(1, own.length));
      for (Index c = 0; c < own.channels; ++c)
        all.push_back({spectrum_at(own.values.data(), c, own.frames(), own.bins()),
                       matrix_at(signals.back()[c].row(0), 0, {1, own.length})});
    }
    transform(engine.state(), all, hann_framing(spectra[group[0]].window, spectra[group[0]].hop),
              true, true);
    std::vector<Audio> clips(group.size());
    for (std::size_t n = 0; n < group.size(); ++n)
      clips[n] = interleave(spectra[group[n]].sample_rate, std::exchange(signals[n], {}), 1);
    return clips;
  });
}

void stft_into(Engine& engine, const TensorSpan<const float>& signals,
               const TensorSpan<std::complex<float>>& spectra, const StftOptions& options,
               StreamHandle stream) {
  const Framing framing = checked_framing(options);
  check_axes("signals", signals, 2, "signals × samples");
  const Index frames = framing.frames(signals.shape[1]);
  check_tensor("spectra", spectra, {signals.shape[0], frames, framing.bins()},
               "signals × frames × bins");
  std::vector<Transformed> all(signals.shape[0]);
  for (Index i = 0; i < std::ssize(all); ++i)
    all[i] = {matrix_at(signals.data, i, {1, signals.shape[1]}),
              spectrum_at(spectra.data, i, frames, framing.bins())};
  on_stream(engine, stream, {signals.data, spectra.data},
            [&] { transform(engine.state(), all, framing, false, false); });
}

void istft_into(Engine& engine, const TensorSpan<const std::complex<float>>& spectra,
                const TensorSpan<float>& signals, const StftOptions& options, StreamHandle stream) {
  const Framing framing = checked_framing(options);
  check_invertible(framing);
  check_axes("spectra", spectra, 3, "signals × frames × bins");
  const Index frames = spectra.shape[1];
  check_tensor("spectra", spectra, {spectra.shape[0], frames, framing.bins()},
               "signals × frames × bins");
  check_axes("signals", signals, 2, "signals × samples");
  const Index length = signals.shape[1];
  check_tensor("signals", signals, {spectra.shape[0], length}, "signals × samples");
  check_length(length, frames, framing.size(), framing.hop);
  std::vector<Transformed> all(signals.shape[0]);
  for (Index i = 0; i < std::ssize(all); ++i)
    all[i] = {spectrum_at(spectra.data, i, frames, framing.bins()),
              matrix_at(signals.data, i, {1, length})};
  on_stream(engine, stream, {spectra.data, signals.data},
            [&] { transform(engine.state(), all, framing, true, false); });
}

}  // namespace unweave
