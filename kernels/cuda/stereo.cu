#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/ragged.cuh"
#include "kernels/stereo_formulas.hpp"

namespace unweave::cuda {
namespace {

__device__ Covariance covariance_at(const View<float>& left, const View<float>& right, Index t,
                                    Index f, Evidence evidence) {
  Covariance c;
  const int radius = evidence == Evidence::neighbourhood ? 1 : 0;
  for (int dt = -radius; dt <= radius; ++dt) {
    const Index row = std::clamp<Index>(t + dt, 0, left.rows - 1);
    for (int df = -radius; df <= radius; ++df) {
      const Index col = std::clamp<Index>(2 * (f + df), 0, left.cols - 2);
      const float* l = &left(row, col);
      const float* r = &right(row, col);
      const float weight = radius == 0 ? 1 : static_cast<float>((2 - dt * dt) * (2 - df * df)) / 16;
      c.left += weight * (l[0] * l[0] + l[1] * l[1]);
      c.right += weight * (r[0] * r[0] + r[1] * r[1]);
      c.cross += weight * (l[0] * r[0] + l[1] * r[1]);
    }
  }
  if (evidence == Evidence::magnitudes) c.cross = std::sqrt(c.left) * std::sqrt(c.right);
  return c;
}

/// `in` are the clip's two spectra, and `out` its `count` results.
__device__ void store_soft_pairs(const View<float>* in, const Direction* a, Index count,
                                 const View<float>* out, Index t, Index f) {
  const Covariance c = covariance_at(in[0], in[1], t, f, Evidence::neighbourhood);
  // The stems add up only if (j, k) and (k, j) round alike, whichever products become FMAs. So both
  // run the same instructions on the same operands.
  struct Pair {
    float apart;
    float fit;
  };
  const auto pair = [&](Index j, Index k) {
    const Direction first = a[std::min(j, k)];
    const Direction second = a[std::max(j, k)];
    const float apart = first.across(second);
    return Pair{k < j ? apart : -apart, apart * apart / (misfit(c, first) * misfit(c, second))};
  };
  // Fits are taken relative to the best, so that their fourth powers cannot overflow.
  float best = 0;
  for (Index j = 1; j < count; ++j) {
    for (Index k = 0; k < j; ++k) best = std::max(best, pair(j, k).fit);
  }
  float total = 0;
  for (Index j = 0; j < count; ++j) {
    Direction filter{0, 0};
    for (Index k = 0; k < count; ++k) {
      if (k == j) continue;
      const auto [apart, fit] = pair(j, k);
      const float ratio = fit / best;
      const float weight = ratio * ratio * ratio * ratio;
      total += weight / 2;
      filter.left += weight / apart * a[k].left;
      filter.right += weight / apart * a[k].right;
    }
    for (Index col = 2 * f; col < 2 * f + 2; ++col)
      out[j](t, col) = filter.across(in[0](t, col), in[1](t, col));
  }
  for (Index j = 0; j < count; ++j) {
    for (Index col = 2 * f; col < 2 * f + 2; ++col) out[j](t, col) /= total;
  }
}

/// By a whole warp. `left` and `right` hold the frequency's real parts, and then its imaginary
/// parts.
__device__ Unmixing fast_ica(const View<float>& left, const View<float>& right, Index lane,
                             Index iterations) {
  const auto for_each_sample = [&](const auto& body) {
    for (Index t = lane; t < left.cols; t += kWarpSize) {
      body(left(0, t), right(0, t));
      body(left(1, t), right(1, t));
    }
  };
  const float share = 1 / static_cast<float>(2 * left.cols);
  double sums[3] = {};
  for_each_sample([&](double l, double r) {
    sums[0] += l * l;
    sums[1] += r * r;
    sums[2] += l * r;
  });
#pragma unroll
  for (double& sum : sums) sum = share * warp_sum(sum);
  Unmixing unmixing(sums[0], sums[1], sums[2]);
  for (Index iteration = 0; iteration < iterations; ++iteration) {
    const Direction b[2] = {unmixing.row(0), unmixing.row(1)};
    IcaMoments moments;
    for_each_sample([&](float l, float r) {
      const float y[2] = {b[0].left * l + b[0].right * r, b[1].left * l + b[1].right * r};
#pragma unroll
      for (int i = 0; i < 2; ++i) {
        const float g = tanhf(y[i]);
        moments.own[i] += g * y[i];
        moments.squared[i] += g * g;
        moments.other[i] += g * y[1 - i];
      }
    });
#pragma unroll
    for (int i = 0; i < 2; ++i) {
      moments.own[i] = share * warp_sum(moments.own[i]);
      moments.squared[i] = share * warp_sum(moments.squared[i]);
      moments.other[i] = share * warp_sum(moments.other[i]);
    }
    unmixing.update(moments);
  }
  return unmixing;
}

/// One real or imaginary part of one clip's images. The adjugate and the determinant are sums over
/// the directions, in which nothing cancels.
__device__ void store_images(const View<float>* in, const View<float>* magnitudes,
                             const Direction* a, Index count, DiffuseModel model, Filtered filtered,
                             const View<float>* out, Index t, Index col) {
  const float left = in[0](t, col);
  const float right = in[1](t, col);
  const auto power = [&](Index j) {
    return magnitudes[j](t, col / 2) * magnitudes[j](t, col / 2) + model.floor;
  };
  float total = 0;
  for (Index j = 0; j < count; ++j) total += power(j);
  const float scale = 1 / total;
  const auto v = [&](Index j) { return scale * power(j) + kLeastVariance; };

  const float whole = 1 + static_cast<float>(count) * kLeastVariance;
  const float direct = 1 - model.diffuseness;
  const float diffuse = model.diffuseness / 2 * whole;
  float determinant = diffuse * (diffuse + direct * whole);
  float2 y = make_float2(diffuse * left, diffuse * right);
  for (Index k = 0; k < count; ++k) {
    const float z = direct * v(k) * a[k].across(left, right);
    y.x -= z * a[k].right;
    y.y += z * a[k].left;
    for (Index j = 0; j < k; ++j) {
      const float apart = direct * a[k].across(a[j]);
      determinant += apart * apart * v(j) * v(k);
    }
  }
  for (Index j = 0; j < count; ++j) {
    float along = diffuse * (a[j].left * left + a[j].right * right);
    for (Index k = 0; k < count; ++k) {
      if (k != j) along += direct * a[k].across(a[j]) * v(k) * a[k].across(left, right);
    }
    const float gain = v(j) / determinant;
    const Direction image{gain * (direct * a[j].left * along + model.diffuseness / 2 * y.x),
                          gain * (direct * a[j].right * along + model.diffuseness / 2 * y.y)};
    if (filtered == Filtered::sources) {
      out[j](t, col) = a[j].left * image.left + a[j].right * image.right;
    } else {
      out[2 * j](t, col) = image.left;
      out[2 * j + 1](t, col) = image.right;
    }
  }
}

}  // namespace

Batch CudaBackend::panning_features(const Batch& spectra, Evidence evidence) {
  Operation operation(*context_);
  Batch result = operation.allocate(per_bin_shapes(spectra, kPanningFeatures));
  const Views in = operation.views(spectra);
  const Views out = operation.views(result);
  // The power, angle and spread of C[t,f]; frames × bins
  Elements(operation, per_bin_shapes(spectra, 1))
      .for_each([=] __device__(Index clip, Index t, Index f) {
        const Covariance c = covariance_at(in[2 * clip], in[2 * clip + 1], t, f, evidence);
        const Polarization polarization = polarization_of(c);
        const Views own = out + kPanningFeatures * clip;
        own[kPower](t, f) = c.trace();
        own[kAngle](t, f) = degrees_of(atan2f(polarization.y, polarization.x) / 2);
        own[kSpread](t, f) = polarization.spread;
      });
  return result;
}

Batch CudaBackend::direction_votes(const Batch& panning_features) {
  Operation operation(*context_);
  Batch votes = operation.allocate(panning_features.every(kPanningFeatures).shapes());
  const Views in = operation.views(panning_features);
  const Views out = operation.views(votes);
  // power^¼ · sharpness²; frames × bins
  Elements(operation, votes.shapes()).for_each([=] __device__(int clip, Index t, Index f) {
    const Views own = in + kPanningFeatures * clip;
    float& spread = own[kSpread](t, f);
    out[clip](t, f) = direction_vote(own[kPower](t, f), spread);
    spread = 10 * log10f(spread + kLeastSpread);
  });
  return votes;
}

Batch CudaBackend::sector_masks(const Batch& angles, const std::vector<Sector>& sectors) {
  Operation operation(*context_);
  Batch masks = operation.allocate(angles.shapes());
  const Views in = operation.views(angles);
  const Views out = operation.views(masks);
  const Sector* sector = operation.table(sectors);
  // mask[t,f] = whether angle[t,f] is in the sector; frames × bins
  Elements(operation, masks.shapes()).for_each([=] __device__(int i, Index t, Index f) {
    out[i](t, f) = sector_mask(sector[i], in[i](t, f));
  });
  return masks;
}

Batch CudaBackend::independent_directions(const Batch& spectra, Index iterations) {
  Operation operation(*context_);
  Batch result = operation.allocate(ica_shapes(spectra));
  const Views in = operation.views(transposed(operation, spectra));
  const Views out = operation.views(result);
  // A warp runs all the iterations of one frequency; 4 × bins
  warp_for_each_column(operation, result).for_each([=] __device__(Index clip, Index f, Index lane) {
    const Unmixing unmixing = fast_ica(in[2 * clip].some_rows(2 * f, 2),
                                       in[2 * clip + 1].some_rows(2 * f, 2), lane, iterations);
    if (lane == 0) unmixing.store(out[clip], f);
  });
  return result;
}

Batch CudaBackend::soft_pairs(const Batch& spectra, const std::vector<Direction>& directions) {
  Operation operation(*context_);
  const Index count = 2 * std::ssize(directions) / spectra.size();
  Batch result = operation.allocate(spectra.every(2).repeat(count).shapes());
  const Views in = operation.views(spectra);
  const Views out = operation.views(result);
  const Direction* a = operation.table(directions);
  // s_j = Σ_k w_jk n_kᵀx / d_jk; frames × bins, complex
  Elements(operation, per_bin_shapes(spectra, 1))
      .for_each([=] __device__(Index clip, Index t, Index f) {
        store_soft_pairs(in + 2 * clip, a + clip * count, count, out + clip * count, t, f);
      });
  return result;
}

Batch CudaBackend::wiener_images(const Batch& spectra, const Batch& magnitudes,
                                 const std::vector<Direction>& directions,
                                 const std::vector<DiffuseModel>& diffuse_models,
                                 Filtered filtered) {
  Operation operation(*context_);
  const Index count = magnitudes.size() / std::ssize(diffuse_models);
  Batch result =
      operation.allocate(spectra.every(2).repeat(channels_of(filtered) * count).shapes());
  const Views in = operation.views(spectra);
  const Views models = operation.views(magnitudes);
  const Views out = operation.views(result);
  const Direction* a = operation.table(directions);
  const DiffuseModel* diffuse_model = operation.table(diffuse_models);
  // image_j = v_j R_j (Σ_k v_k R_k)⁻¹ x, whose matrices are real; frames × (2 · bins)
  Elements(operation, spectra.every(2).shapes())
      .for_each([=] __device__(Index clip, Index t, Index col) {
        store_images(in + 2 * clip, models + clip * count, a + clip * count, count,
                     diffuse_model[clip], filtered, out + channels_of(filtered) * clip * count, t,
                     col);
      });
  return result;
}

}  // namespace unweave::cuda
