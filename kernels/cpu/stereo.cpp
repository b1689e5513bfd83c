#include "kernels/cpu/backend.hpp"
#include "kernels/stereo_formulas.hpp"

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

/// v_j of one frame, with each value twice, as the two parts of a bin lie.
Matrix variances(const View<float>* magnitudes, Index count, Index t, float floor) {
  const Index bins = magnitudes->cols;
  Matrix v(count, 2 * bins);
  std::vector<float> total(bins);
  for (Index j = 0; j < count; ++j) {
    const float* m = magnitudes[j].row(t);
    for (Index f = 0; f < bins; ++f) total[f] += m[f] * m[f] + floor;
  }
  for (Index j = 0; j < count; ++j) {
    const float* m = magnitudes[j].row(t);
    float* out = v.row(j);
    for (Index f = 0; f < bins; ++f)
      out[2 * f] = out[2 * f + 1] = (m[f] * m[f] + floor) / total[f] + kLeastVariance;
  }
  return v;
}

// The adjugate and the determinant are sums over the directions, in which nothing cancels. A plain
// inverse loses 60 dB where one source dominates.
void wiener_frame(const float* left, const float* right, const Matrix& v, const Direction* a,
                  float diffuseness, const View<float>* images, Index t) {
  const Index cols = v.cols;
  const float direct = 1 - diffuseness;
  const float diffuse = diffuseness / 2 * (1 + static_cast<float>(v.rows) * kLeastVariance);
  const float least =
      diffuse * (diffuse + direct * (1 + static_cast<float>(v.rows) * kLeastVariance));
  std::vector<float> determinant(cols, least);
  Matrix y(2, cols);
  for (Index k = 0; k < v.rows; ++k) {
    const Direction d = a[k];
    for (Index c = 0; c < cols; ++c) {
      const float z = direct * v(k, c) * d.across(left[c], right[c]);
      y(0, c) -= z * d.right;
      y(1, c) += z * d.left;
    }
    for (Index j = 0; j < k; ++j) {
      const float apart = direct * d.across(a[j]);
      for (Index c = 0; c < cols; ++c) determinant[c] += apart * apart * v(j, c) * v(k, c);
    }
  }
  std::vector<float> along(cols);
  for (Index j = 0; j < v.rows; ++j) {
    const Direction d = a[j];
    for (Index c = 0; c < cols; ++c) along[c] = diffuse * (d.left * left[c] + d.right * right[c]);
    for (Index k = 0; k < v.rows; ++k) {
      if (k == j) continue;
      const Direction other = a[k];
      const float apart = direct * other.across(d);
      for (Index c = 0; c < cols; ++c)
        along[c] += apart * v(k, c) * other.across(left[c], right[c]);
    }
    for (int channel = 0; channel < 2; ++channel) {
      const float gain = direct * (channel == 0 ? d.left : d.right);
      const float* x = channel == 0 ? left : right;
      float* out = images[2 * j + channel].row(t);
      for (Index c = 0; c < cols; ++c)
        out[c] = v(j, c) / determinant[c] *
                 (gain * along[c] + diffuseness / 2 * (y(channel, c) + diffuse * x[c]));
    }
  }
}

}  // namespace

Batch CpuBackend::bearings(const Batch& spectra, Evidence evidence) {
  Batch result = allocate(per_bin_shapes(spectra, kBearings));
  const auto in = views_of(spectra);
  const auto out = views_of(result);
  workers_.for_each_row(spectra.every(2), [&](Index clip, Index t) {
    for (Index f = 0; f < in[2 * clip].cols / 2; ++f)
      store_bearings(covariance_at(in[2 * clip], in[2 * clip + 1], t, f, evidence),
                     &out[kBearings * clip], t, f);
  });
  return result;
}

Batch CpuBackend::direction_votes(const Batch& bearings) {
  Batch votes = allocate(bearings.every(kBearings).shapes());
  workers_.for_each_row(votes, [&](Index clip, Index t) {
    float* power = at(bearings, kBearings * clip + kPower).row(t);
    float* spread = at(bearings, kBearings * clip + kSpread).row(t);
    const auto out = at(votes, clip);
    for (Index f = 0; f < out.cols; ++f) out(t, f) = direction_vote(power[f], spread[f]);
  });
  return votes;
}

Batch CpuBackend::sector_masks(const Batch& angles, const std::vector<Sector>& sectors) {
  Batch masks = allocate(angles.shapes());
  workers_.for_each_row(masks, [&](Index i, Index t) {
    const float* angle = at(angles, i).row(t);
    std::transform(angle, angle + angles.shape(i).cols, at(masks, i).row(t),
                   [sector = sectors[i]](float value) { return sector_mask(sector, value); });
  });
  return masks;
}

Batch CpuBackend::independent_directions(const Batch& spectra, Index iterations) {
  Batch result = allocate(ica_shapes(spectra));
  workers_.for_each(result.size(), [&](Index clip) {
    workers_.for_each(result.shape(clip).cols, [&](Index f) {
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
  workers_.for_each_row(spectra.every(2), [&](Index clip, Index t) {
    for (Index f = 0; f < in[2 * clip].cols / 2; ++f)
      store_soft_pairs(&in[2 * clip], &directions[clip * count], count, &out[clip * count], t, f);
  });
  return result;
}

Batch CpuBackend::wiener_images(const Batch& spectra, const Batch& magnitudes,
                                const std::vector<Direction>& directions,
                                const std::vector<Room>& rooms) {
  const Index count = magnitudes.size() / std::ssize(rooms);
  Batch result = allocate(spectra.every(2).repeat(2 * count).shapes());
  const auto models = views_of(magnitudes);
  const auto out = views_of(result);
  workers_.for_each_row(spectra.every(2), [&](Index clip, Index t) {
    wiener_frame(at(spectra, 2 * clip).row(t), at(spectra, 2 * clip + 1).row(t),
                 variances(&models[clip * count], count, t, rooms[clip].floor),
                 &directions[clip * count], rooms[clip].diffuseness, &out[2 * clip * count], t);
  });
  return result;
}

}  // namespace unweave::cpu
