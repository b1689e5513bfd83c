#pragma once

#include <Eigen/Core>
#include <cmath>

#include "host/io/audio/audio_source.hpp"

namespace unweave {

/// A view of interleaved audio: channels × frames.
using Excerpt = Eigen::Map<const Eigen::ArrayXXf>;

inline Excerpt excerpt_of(const Audio& audio, IndexRange frames) {
  return {audio.samples.data() + frames.first * audio.channels, audio.channels, frames.count};
}

inline Excerpt excerpt_of(const Audio& audio) {
  return excerpt_of(audio, {0, audio.frames()});
}

/// Σ term(a piece of each), over audio of one length.
template <class Term, class... Others>
auto sum_over(const Term& term, const AudioSource& first, const Others&... others) {
  const auto of_piece = [&](IndexRange piece) {
    return term(excerpt_of(first.read(piece)), excerpt_of(others.read(piece))...);
  };
  const std::vector<IndexRange> pieces = first.pieces();
  auto sum = of_piece(pieces.front());
  for (std::size_t n = 1; n < pieces.size(); ++n) sum += of_piece(pieces[n]);
  return sum;
}

inline double inner_product(const AudioSource& a, const AudioSource& b) {
  return sum_over([](const Excerpt& x,
                     const Excerpt& y) { return (x.cast<double>() * y.cast<double>()).sum(); },
                  a, b);
}

/// 0 for an error that is more than 120 dB below an energy, where only rounding is left.
inline double above_rounding(double error, double energy) {
  return error > 1e-12 * energy ? error : 0;
}

/// Infinite if only one of the energies is 0, and NaN if both are.
inline double ratio_db(double signal, double error) {
  return 10 * std::log10(signal / error);
}

}  // namespace unweave
