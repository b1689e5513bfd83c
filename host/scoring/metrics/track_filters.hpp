// BSS Eval's version 4, as museval computes it: frames are measured with the whole track's filters.
#pragma once

#include "host/scoring/metrics/bss_eval.hpp"

namespace unweave {

/// A reference and its estimate, by their places.
struct Pairing {
  Index reference;
  Index estimate;
};

class TrackFilters {
 public:
  /// `track` is of the images, and must outlast this.
  TrackFilters(const BssEval& track, std::vector<Pairing> pairs, Index channels, Index taps);

  /// For each pair. The excerpts are one frame of each of the track's stems.
  std::vector<BssRatios> ratios(const std::vector<Excerpt>& references,
                                const std::vector<Excerpt>& estimates) const;

 private:
  /// The spectra of the filters for one channel of an estimate: bins × channels of references.
  struct Responses {
    Eigen::ArrayXXcd of_own;
    Eigen::ArrayXXcd of_all;
  };
  struct Energies;

  bool has_a_pause(const std::vector<Excerpt>& references,
                   const std::vector<Excerpt>& estimates) const;
  std::vector<Energies> energies(const std::vector<Excerpt>& references,
                                 const std::vector<Excerpt>& estimates) const;

  const BssEval& track_;
  std::vector<Pairing> pairs_;
  Index channels_;
  Index taps_;
  Index fft_size_;
  std::vector<Responses> responses_;  ///< pair by pair, channel by channel
};

}  // namespace unweave
