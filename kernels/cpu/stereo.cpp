#include <span>

#include "kernels/cpu/backend.hpp"
#include "kernels/cpu/covariances.hpp"

namespace unweave::cpu {
namespace {

std::vector<View<float>> views_of(const Batch& batch) {
  std::vector<View<float>> views(batch.size());
  for (Index i = 0; i < batch.size(); ++i) views[i] = at(batch, i);
  return views;
}

Unmixing fast_ica(const SimdKernels& simd, const std::vector<float>& left,
                  const std::vector<float>& right, Index iterations) {
  const Index count = std::ssize(left);
  double sums[3] = {};
  for (Index n = 0; n < count; ++n) {
    sums[0] += double{left[n]} * left[n];
    sums[1] += double{right[n]} * right[n];
    sums[2] += double{left[n]} * right[n];
  }
  const auto samples = static_cast<float>(count);
  Unmixing unmixing(sums[0] / samples, sums[1] / samples, sums[2] / samples);
  Matrix y(2, count);
  std::vector<float> g(count);
  for (Index iteration = 0; iteration < iterations; ++iteration) {
    Workers::poll();
    for (int i = 0; i < 2; ++i) {
      const Direction b = unmixing.row(i);
      for (Index n = 0; n < count; ++n) y(i, n) = b.left * left[n] + b.right * right[n];
    }
    IcaMoments moments;
    for (int i = 0; i < 2; ++i) {
      simd.tanh(y.row(i), g.data(), count);
      moments.own[i] = simd.dot(g.data(), y.row(i), count) / samples;
      moments.squared[i] = simd.dot(g.data(), g.data(), count) / samples;
      moments.other[i] = simd.dot(g.data(), y.row(1 - i), count) / samples;
    }
    unmixing.update(moments);
  }
  return unmixing;
}

/// `out` are the clip's kPanningFeatures items.
void store_panning_features(const SimdKernels& simd, const Covariances& c, const View<float>* out,
                            Index t, IndexRange bins) {
  constexpr float kPi = std::numbers::pi_v<float>;
  float* power = &out[kPower](t, bins.first);
  float* angle = &out[kAngle](t, bins.first);
  float* spread = &out[kSpread](t, bins.first);
  float xs[kChunk];
  float ys[kChunk];
  for (Index f = 0; f < bins.count; ++f) {
    const auto [x, y, own_spread] = polarization_of(c[f]);
    xs[f] = x;
    ys[f] = y;
    power[f] = c[f].trace();
    spread[f] = own_spread;
    angle[f] = std::min(std::abs(x), std::abs(y)) / (std::max(std::abs(x), std::abs(y)) + kTiny);
  }
  // atan2, from the arc tangent in the first octant.
  simd.atan(angle, angle, bins.count);
  for (Index f = 0; f < bins.count; ++f) {
    const float in_quadrant = std::abs(ys[f]) > std::abs(xs[f]) ? kPi / 2 - angle[f] : angle[f];
    angle[f] = degrees_of(std::copysign(xs[f] < 0 ? kPi - in_quadrant : in_quadrant, ys[f]) / 2);
  }
}

/// `in` are the clip's two spectra, and `out` its results.
void store_soft_pairs(const View<float>* in, std::span<const Direction> a, const View<float>* out,
                      Index t, IndexRange bins) {
  const Index count = std::ssize(a);
  const Covariances c(in, t, bins, Evidence::neighbourhood);
  thread_local Scratch scratch;
  const View<float> fits{scratch.take(3 * count * kChunk), count, kChunk, kChunk};  // 1 / q_j
  const View<float> lefts = fits.some_rows(count, count);  // the filters, as normals are applied
  const View<float> rights = fits.some_rows(2 * count, count);
  std::fill_n(lefts.data, 2 * count * kChunk, 0.0F);
  for (Index j = 0; j < count; ++j) {
    for (Index f = 0; f < bins.count; ++f) fits(j, f) = 1 / misfit(c[f], a[j]);
  }
  const auto for_each_pair = [&](const auto& body) {
    for (Index j = 1; j < count; ++j) {
      for (Index k = 0; k < j; ++k) body(j, k, a[k].across(a[j]));
    }
  };
  // Fits are taken relative to the best, so that their fourth powers cannot overflow.
  float best[kChunk] = {};
  for_each_pair([&](Index j, Index k, float apart) {
    for (Index f = 0; f < bins.count; ++f)
      best[f] = std::max(best[f], apart * apart * fits(j, f) * fits(k, f));
  });
  float total[kChunk] = {};
  for_each_pair([&](Index j, Index k, float apart) {
    float weights[kChunk];
    for (Index f = 0; f < bins.count; ++f) {
      const float ratio = apart * apart * fits(j, f) * fits(k, f) / best[f];
      total[f] += weights[f] = ratio * ratio * ratio * ratio;
    }
    const auto add = [&](float* filter, float gain) {
      for (Index f = 0; f < bins.count; ++f) filter[f] += gain * weights[f];
    };
    add(lefts.row(j), a[k].left / apart);
    add(rights.row(j), a[k].right / apart);
    add(lefts.row(k), -a[j].left / apart);
    add(rights.row(k), -a[j].right / apart);
  });
  const float* left = &in[0](t, 2 * bins.first);
  const float* right = &in[1](t, 2 * bins.first);
  for (Index j = 0; j < count; ++j) {
    float* source = &out[j](t, 2 * bins.first);
    for (Index f = 0; f < bins.count; ++f) {
      const Direction filter{lefts(j, f) / total[f], rights(j, f) / total[f]};
      source[2 * f] = filter.across(left[2 * f], right[2 * f]);
      source[2 * f + 1] = filter.across(left[2 * f + 1], right[2 * f + 1]);
    }
  }
}

/// v_j of a chunk, with each value twice, as the two parts of a bin lie.
void store_variances(const View<float>* magnitudes, Index t, IndexRange bins, float floor,
                     const View<float>& v) {
  float scale[kChunk] = {};
  for (Index j = 0; j < v.rows; ++j) {
    const float* m = &magnitudes[j](t, bins.first);
    for (Index f = 0; f < bins.count; ++f) scale[f] += m[f] * m[f] + floor;
  }
  for (Index f = 0; f < bins.count; ++f) scale[f] = 1 / scale[f];
  for (Index j = 0; j < v.rows; ++j) {
    const float* m = &magnitudes[j](t, bins.first);
    float* out = v.row(j);
    float once[kChunk];
    for (Index f = 0; f < bins.count; ++f)
      once[f] = (m[f] * m[f] + floor) * scale[f] + kLeastVariance;
    for (Index f = 0; f < bins.count; ++f) out[2 * f] = out[2 * f + 1] = once[f];
  }
}

// The adjugate and the determinant are sums over the directions, in which nothing cancels. A plain
// inverse loses 60 dB where one source dominates.
void store_images(const View<float>* in, const View<float>* magnitudes,
                  std::span<const Direction> a, DiffuseModel model, Filtered filtered,
                  const View<float>* out, Index t, IndexRange bins) {
  const Index count = std::ssize(a);
  const Index cols = 2 * bins.count;
  thread_local Scratch scratch;
  const View<float> v{scratch.take(4 * count * kChunk), count, cols, 2 * kChunk};
  const View<float> z = v.some_rows(count, count);  // (1 − δ) v_k n_kᵀx
  store_variances(magnitudes, t, bins, model.floor, v);
  const float* left = &in[0](t, 2 * bins.first);
  const float* right = &in[1](t, 2 * bins.first);
  const float whole = 1 + static_cast<float>(count) * kLeastVariance;
  const float direct = 1 - model.diffuseness;
  const float diffuse = model.diffuseness / 2 * whole;
  float determinant[2 * kChunk];
  float y[2][2 * kChunk];
  for (Index c = 0; c < cols; ++c) {
    determinant[c] = diffuse * (diffuse + direct * whole);
    y[0][c] = diffuse * left[c];
    y[1][c] = diffuse * right[c];
  }
  for (Index k = 0; k < count; ++k) {
    const Direction d = a[k];
    for (Index c = 0; c < cols; ++c) {
      const float value = z(k, c) = direct * v(k, c) * d.across(left[c], right[c]);
      y[0][c] -= value * d.right;
      y[1][c] += value * d.left;
    }
    for (Index j = 0; j < k; ++j) {
      const float apart = direct * d.across(a[j]);
      for (Index c = 0; c < cols; ++c) determinant[c] += apart * apart * v(j, c) * v(k, c);
    }
  }
  for (Index j = 0; j < count; ++j) {
    const Direction d = a[j];
    float along[2 * kChunk];
    for (Index c = 0; c < cols; ++c) along[c] = diffuse * (d.left * left[c] + d.right * right[c]);
    for (Index k = 0; k < count; ++k) {
      if (k == j) continue;
      const float apart = a[k].across(d);
      for (Index c = 0; c < cols; ++c) along[c] += apart * z(k, c);
    }
    const auto image = [&](Index c) {
      const float gain = v(j, c) / determinant[c];
      return Direction{gain * (direct * d.left * along[c] + model.diffuseness / 2 * y[0][c]),
                       gain * (direct * d.right * along[c] + model.diffuseness / 2 * y[1][c])};
    };
    float* first = &out[channels_of(filtered) * j](t, 2 * bins.first);
    if (filtered == Filtered::sources) {
      for (Index c = 0; c < cols; ++c) first[c] = d.left * image(c).left + d.right * image(c).right;
      continue;
    }
    float* second = &out[2 * j + 1](t, 2 * bins.first);
    for (Index c = 0; c < cols; ++c) {
      const Direction both = image(c);
      first[c] = both.left;
      second[c] = both.right;
    }
  }
}

}  // namespace

Batch CpuBackend::panning_features(const Batch& spectra, Evidence evidence) {
  Batch result = allocate(per_bin_shapes(spectra, kPanningFeatures));
  const auto in = views_of(spectra);
  const auto out = views_of(result);
  for_each_row(spectra.every(2), [&](Index clip, Index t) {
    for_each_chunk(in[2 * clip].cols / 2, [&](IndexRange bins) {
      store_panning_features(simd_, Covariances(&in[2 * clip], t, bins, evidence),
                             &out[kPanningFeatures * clip], t, bins);
    });
  });
  return result;
}

Batch CpuBackend::direction_votes(const Batch& panning_features) {
  constexpr auto kDecibelsPerNeper = static_cast<float>(10 * std::numbers::log10e);
  Batch votes = allocate(panning_features.every(kPanningFeatures).shapes());
  for_each_row(votes, [&](Index clip, Index t) {
    float* power = at(panning_features, kPanningFeatures * clip + kPower).row(t);
    float* spread = at(panning_features, kPanningFeatures * clip + kSpread).row(t);
    const auto out = at(votes, clip);
    for (Index f = 0; f < out.cols; ++f) {
      out(t, f) = direction_vote(power[f], spread[f]);
      spread[f] += kLeastSpread;
    }
    simd_.log(spread, spread, out.cols);
    for (Index f = 0; f < out.cols; ++f) spread[f] *= kDecibelsPerNeper;
  });
  return votes;
}

Batch CpuBackend::sector_masks(const Batch& angles, const std::vector<Sector>& sectors) {
  Batch masks = allocate(angles.shapes());
  for_each_row(masks, [&](Index i, Index t) {
    const float* angle = at(angles, i).row(t);
    std::transform(angle, angle + angles.shape(i).cols, at(masks, i).row(t),
                   [sector = sectors[i]](float value) { return sector_mask(sector, value); });
  });
  return masks;
}

Batch CpuBackend::independent_directions(const Batch& spectra, Index iterations) {
  Batch result = allocate(ica_shapes(spectra));
  workers_.for_each(result.size(), [&](Index clip) {
    for_each(result.shape(clip).cols, [&](Index f) {
      const auto samples = [&](Index channel) {
        const auto in = at(spectra, 2 * clip + channel);
        std::vector<float> values(2 * in.rows);
        for (Index t = 0; t < in.rows; ++t) std::copy_n(&in(t, 2 * f), 2, &values[2 * t]);
        return values;
      };
      fast_ica(simd_, samples(0), samples(1), iterations).store(at(result, clip), f);
    });
  });
  return result;
}

Batch CpuBackend::soft_pairs(const Batch& spectra, const std::vector<Direction>& directions) {
  const Index count = 2 * std::ssize(directions) / spectra.size();
  Batch result = allocate(spectra.every(2).repeat(count).shapes());
  const auto in = views_of(spectra);
  const auto out = views_of(result);
  for_each_row(spectra.every(2), [&](Index clip, Index t) {
    for_each_chunk(in[2 * clip].cols / 2, [&](IndexRange bins) {
      store_soft_pairs(&in[2 * clip], std::span(directions).subspan(clip * count, count),
                       &out[clip * count], t, bins);
    });
  });
  return result;
}

Batch CpuBackend::wiener_images(const Batch& spectra, const Batch& magnitudes,
                                const std::vector<Direction>& directions,
                                const std::vector<DiffuseModel>& diffuse_models,
                                Filtered filtered) {
  const Index count = magnitudes.size() / std::ssize(diffuse_models);
  Batch result = allocate(spectra.every(2).repeat(channels_of(filtered) * count).shapes());
  const auto in = views_of(spectra);
  const auto models = views_of(magnitudes);
  const auto out = views_of(result);
  for_each_row(spectra.every(2), [&](Index clip, Index t) {
    for_each_chunk(in[2 * clip].cols / 2, [&](IndexRange bins) {
      store_images(&in[2 * clip], &models[clip * count],
                   std::span(directions).subspan(clip * count, count), diffuse_models[clip],
                   filtered, &out[channels_of(filtered) * clip * count], t, bins);
    });
  });
  return result;
}

}  // namespace unweave::cpu
