// The covariances of a stereo frame, a chunk of bins at a time.
#pragma once

#include "kernels/stereo_formulas.hpp"

namespace unweave::cpu {

/// Bins that are worked on at once, so that the rows in between stay in the L1 cache.
constexpr Index kChunk = 128;

template <class Body>
void for_each_chunk(Index bins, const Body& body) {
  for (Index first = 0; first < bins; first += kChunk)
    body(IndexRange{first, std::min(kChunk, bins - first)});
}

/// C of a chunk of bins.
class Covariances {
 public:
  /// `in` are the clip's two spectra.
  Covariances(const View<float>* in, Index t, IndexRange bins, Evidence evidence) {
    if (evidence == Evidence::neighbourhood) {
      smooth(in, t, bins);
      return;
    }
    add<true>(in, t, bins, 1, 0);
    if (evidence != Evidence::magnitudes) return;
    for (Index f = 0; f < bins.count; ++f)
      parts_[2][f] = std::sqrt(parts_[0][f]) * std::sqrt(parts_[1][f]);
  }

  Covariance operator[](Index f) const { return {parts_[0][f], parts_[1][f], parts_[2][f]}; }

 private:
  template <bool kFirst>
  void add(const View<float>* in, Index t, IndexRange bins, float weight, Index place) {
    const float* l = &in[0](t, 2 * bins.first);
    const float* r = &in[1](t, 2 * bins.first);
    for (Index f = 0; f < bins.count; ++f) {
      const auto add_product = [&](float& sum, const float* a, const float* b) {
        sum = (kFirst ? 0 : sum) + weight * (a[2 * f] * b[2 * f] + a[2 * f + 1] * b[2 * f + 1]);
      };
      add_product(parts_[0][place + f], l, l);
      add_product(parts_[1][place + f], r, r);
      add_product(parts_[2][place + f], l, r);
    }
  }

  void smooth(const View<float>* in, Index t, IndexRange bins) {
    const Index low = std::max<Index>(bins.first - 1, 0);
    const IndexRange wider{low, std::min(bins.first + bins.count + 1, in->cols / 2) - low};
    const Index place = low + 1 - bins.first;
    add<true>(in, t, wider, 0.125F, place);
    add<false>(in, std::max<Index>(t - 1, 0), wider, 0.0625F, place);
    add<false>(in, std::min(t + 1, in->rows - 1), wider, 0.0625F, place);
    for (float* part : parts_) {
      part[0] = part[place];
      part[bins.count + 1] = part[place + wider.count - 1];
      for (Index f = 0; f < bins.count; ++f) part[f] = part[f] + 2 * part[f + 1] + part[f + 2];
    }
  }

  float parts_[3][kChunk + 2];
};

}  // namespace unweave::cpu
