#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/ragged.cuh"
#include "kernels/stereo_formulas.hpp"

namespace unweave::cuda {
namespace {

__device__ Unmixing fast_ica(const View<float>& left, const View<float>& right, Index f,
                             Index iterations) {
  const auto for_each_sample = [&](const auto& body) {
    for (Index t = 0; t < left.rows; ++t) {
      const float2 l = reinterpret_cast<const float2*>(left.row(t))[f];
      const float2 r = reinterpret_cast<const float2*>(right.row(t))[f];
      body(l.x, r.x);
      body(l.y, r.y);
    }
  };
  const float share = 1 / static_cast<float>(2 * left.rows);
  double sums[3] = {};
  for_each_sample([&](double l, double r) {
    sums[0] += l * l;
    sums[1] += r * r;
    sums[2] += l * r;
  });
  Unmixing unmixing(share * sums[0], share * sums[1], share * sums[2]);
  for (Index iteration = 0; iteration < iterations; ++iteration) {
    const Direction b[2] = {unmixing.row(0), unmixing.row(1)};
    IcaMoments moments;
    for_each_sample([&](float l, float r) {
      const float y[2] = {b[0].left * l + b[0].right * r, b[1].left * l + b[1].right * r};
#pragma unroll
      for (int i = 0; i < 2; ++i) {
        const float g = tanhf(y[i]);
        moments.own[i] += share * g * y[i];
        moments.squared[i] += share * g * g;
        moments.other[i] += share * g * y[1 - i];
      }
    });
    unmixing.update(moments);
  }
  return unmixing;
}

/// One real or imaginary part of one clip's images. The adjugate and the determinant are sums over
/// the directions, in which nothing cancels.
__device__ void store_images(const View<float>* in, const View<float>* magnitudes,
                             const Direction* a, Index count, Room room, const View<float>* out,
                             Index t, Index col) {
  const float left = in[0](t, col);
  const float right = in[1](t, col);
  const auto power = [&](Index j) {
    return magnitudes[j](t, col / 2) * magnitudes[j](t, col / 2) + room.floor;
  };
  float total = 0;
  for (Index j = 0; j < count; ++j) total += power(j);
  const float scale = 1 / total;
  const auto v = [&](Index j) { return scale * power(j) + kLeastVariance; };

  const float whole = 1 + static_cast<float>(count) * kLeastVariance;
  const float direct = 1 - room.diffuseness;
  const float diffuse = room.diffuseness / 2 * whole;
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
    out[2 * j](t, col) = gain * (direct * a[j].left * along + room.diffuseness / 2 * y.x);
    out[2 * j + 1](t, col) = gain * (direct * a[j].right * along + room.diffuseness / 2 * y.y);
  }
}

}  // namespace

Batch CudaBackend::bearings(const Batch& spectra, Evidence evidence) {
  Operation operation(*context_);
  Batch result = operation.allocate(per_bin_shapes(spectra, kBearings));
  const Views in = operation.views(spectra);
  const Views out = operation.views(result);
  // The power, angle and spread of C[t,f]; frames × bins
  Elements(operation, per_bin_shapes(spectra, 1))
      .for_each([=] __device__(Index clip, Index t, Index f) {
        store_bearings(covariance_at(in[2 * clip], in[2 * clip + 1], t, f, evidence),
                       out + kBearings * clip, t, f);
      });
  return result;
}

Batch CudaBackend::direction_votes(const Batch& bearings) {
  Operation operation(*context_);
  Batch votes = operation.allocate(bearings.every(kBearings).shapes());
  const Views in = operation.views(bearings);
  const Views out = operation.views(votes);
  // power^¼ · sharpness²; frames × bins
  Elements(operation, votes.shapes()).for_each([=] __device__(int clip, Index t, Index f) {
    const Views own = in + kBearings * clip;
    out[clip](t, f) = direction_vote(own[kPower](t, f), own[kSpread](t, f));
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
  const Views in = operation.views(spectra);
  const Views out = operation.views(result);
  // A thread runs all the iterations of one frequency, so a warp reads whole lines; 4 × bins
  Elements(operation, with_rows(result, 1)).for_each([=] __device__(Index clip, Index, Index f) {
    fast_ica(in[2 * clip], in[2 * clip + 1], f, iterations).store(out[clip], f);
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
                                 const std::vector<Room>& rooms) {
  Operation operation(*context_);
  const Index count = magnitudes.size() / std::ssize(rooms);
  Batch result = operation.allocate(spectra.every(2).repeat(2 * count).shapes());
  const Views in = operation.views(spectra);
  const Views models = operation.views(magnitudes);
  const Views out = operation.views(result);
  const Direction* a = operation.table(directions);
  const Room* room = operation.table(rooms);
  // image_j = v_j R_j (Σ_k v_k R_k)⁻¹ x, whose matrices are real; frames × (2 · bins)
  Elements(operation, spectra.every(2).shapes())
      .for_each([=] __device__(Index clip, Index t, Index col) {
        store_images(in + 2 * clip, models + clip * count, a + clip * count, count, room[clip],
                     out + 2 * clip * count, t, col);
      });
  return result;
}

}  // namespace unweave::cuda
