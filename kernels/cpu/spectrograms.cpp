#include <algorithm>
#include <cmath>

#include "kernels/cpu/backend.hpp"
#include "kernels/formulas.hpp"

namespace unweave::cpu {
namespace {

/// Outputs of a BinMap that take one input each, the same (step 0) or the next (step 1), so that
/// a loop over them vectorises. Any other output is a run of its own.
struct Run {
  Index output;
  Index count = 1;
  Index step = 0;
};

std::vector<Run> runs_of(const BinMap& map) {
  std::vector<Run> runs;
  const auto takes_one = [&](Index b) { return map.starts[b + 1] - map.starts[b] == 1; };
  for (Index b = 0; b < map.outputs(); ++b) {
    const Index step =
        b > 0 && takes_one(b - 1) && takes_one(b) ? map.first[b] - map.first[b - 1] : -1;
    if ((step == 0 || step == 1) && (runs.back().count == 1 || runs.back().step == step)) {
      runs.back() = {runs.back().output, runs.back().count + 1, step};
    } else {
      runs.push_back({b});
    }
  }
  return runs;
}

using Rows = std::vector<const float*>;

/// The bins that one task takes where the work runs along time.
constexpr Index kTaskBins = 64;

/// Calls body(item, first bin, bins) for stretches of bins that cover the batch.
template <class Body>
void for_each_range(const Workers& workers, const SimdKernels& simd, const Batch& batch,
                    const Body& body) {
  workers.for_each(batch.size(), [&](Index i) {
    const Index bins = batch.shape(i).cols;
    workers.for_each(ceil_div(bins, kTaskBins), [&](Index task) {
      vectorized(simd,
                 [&] { body(i, task * kTaskBins, std::min(kTaskBins, bins - task * kTaskBins)); });
    });
  });
}

/// Each pass moves the greatest of what is left to the end. It does more comparisons than a
/// selection would, but does them on whole vectors and without branches.
void median_of(const SimdKernels& simd, const Rows& rows, Index count, float* out) {
  constexpr Index kChunk = 256;
  const Index length = std::ssize(rows);
  std::vector<float> scratch(length * kChunk);
  const auto row = [&](Index i) { return scratch.data() + i * kChunk; };
  for (Index first = 0; first < count; first += kChunk) {
    const Index width = std::min(kChunk, count - first);
    const Index whole_vectors = round_up(width, simd.lanes);
    for (Index i = 0; i < length; ++i) std::copy_n(rows[i] + first, width, row(i));
    for (Index last = length - 1; last >= length / 2; --last) {
      for (Index i = 0; i < last; ++i) simd.order(row(i), row(last), whole_vectors);
    }
    std::copy_n(row(length / 2), width, out + first);
  }
}

void statistic_of(const SimdKernels& simd, Filter::Statistic statistic, const Rows& rows,
                  Index count, float* out) {
  if (statistic == Filter::Statistic::median) return median_of(simd, rows, count, out);
  const bool mean = statistic == Filter::Statistic::mean;
  for (Index f = 0; f < count; ++f) out[f] = mean ? 0 : rows.front()[f];
  for (const float* row : rows) {
    if (mean) {
      simd.add(row, 1 / static_cast<float>(rows.size()), out, count);
    } else if (statistic == Filter::Statistic::minimum) {
      for (Index f = 0; f < count; ++f) out[f] = std::min(out[f], row[f]);
    } else {
      for (Index f = 0; f < count; ++f) out[f] = std::max(out[f], row[f]);
    }
  }
}

}  // namespace

Batch CpuBackend::magnitudes(const Batch& spectra, Index channels) {
  Batch result = allocate(magnitude_shapes(spectra, channels));
  for_each_row(result, [&](Index clip, Index t) {
    float* out = at(result, clip).row(t);
    const Index bins = result.shape(clip).cols;
    for (Index channel = 0; channel < channels; ++channel) {
      const float* x = at(spectra, clip * channels + channel).row(t);
      for (Index f = 0; f < bins; ++f) {
        const float power =
            (channel > 0 ? out[f] : 0) + (x[2 * f] * x[2 * f] + x[2 * f + 1] * x[2 * f + 1]);
        out[f] = channel + 1 == channels ? std::sqrt(power) : power;
      }
    }
  });
  return result;
}

Batch CpuBackend::map_bins(const Batch& spectrograms, const BinMap& map) {
  Batch result = allocate(with_cols(spectrograms, map.outputs()));
  const std::vector<Run> runs = runs_of(map);
  for_each_row(result, [&](Index i, Index t) {
    for (const Run& run : runs) {
      const float* in = at(spectrograms, i).row(t) + map.first[run.output];
      const float* weights = map.weights.data() + map.starts[run.output];
      const Index width = map.starts[run.output + 1] - map.starts[run.output];
      float* out = at(result, i).row(t) + run.output;
      if (width != 1) {
        *out = simd_.dot(weights, in, width);
      } else if (run.step == 0) {
        for (Index b = 0; b < run.count; ++b) out[b] = weights[b] * *in;
      } else {
        for (Index b = 0; b < run.count; ++b) out[b] = weights[b] * in[b];
      }
    }
  });
  return result;
}

void CpuBackend::normalize_mean(const Batch& spectrograms) {
  const std::vector<double> totals = sums(spectrograms);
  for_each_row(spectrograms, [&](Index i, Index t) {
    const auto v = at(spectrograms, i);
    const auto mean = static_cast<float>(totals[i] / static_cast<double>(v.rows * v.cols));
    if (mean == 0) return;
    for (Index f = 0; f < v.cols; ++f) v(t, f) /= mean;
  });
}

Batch CpuBackend::feature_maps(const Batch& spectrograms, FeatureRadius radius) {
  Batch maps = allocate(spectrograms.repeat(kFeatureMaps).shapes());
  for_each_row(spectrograms, [&](Index i, Index t) {
    const auto v = at(spectrograms, i);
    const float* now = v.row(t);
    const float* before = v.row(std::max<Index>(t - radius.frames, 0));
    const float* after = v.row(std::min(t + radius.frames, v.rows - 1));
    float* energy = at(maps, kFeatureMaps * i).row(t);
    float* steady = at(maps, kFeatureMaps * i + 1).row(t);
    float* noisy = at(maps, kFeatureMaps * i + 2).row(t);
    for (Index f = 0; f < v.cols; ++f) energy[f] = now[f] * now[f];
    for (Index f = 0; f < v.cols; ++f)
      steady[f] = now[f] * std::min(now[f], std::min(before[f], after[f]));
    const auto add_noisy = [&](Index f, Index below, Index above) {
      noisy[f] = now[f] * std::min(now[f], (now[below] + now[above]) / 2);
    };
    const Index far = radius.bins;
    const Index last = v.cols - 1;
    for (Index f = far; f + far <= last; ++f) add_noisy(f, f - far, f + far);
    for (Index f = 0; f < std::min(far, v.cols); ++f) {
      add_noisy(f, 0, std::min(f + far, last));
      add_noisy(last - f, std::max<Index>(last - f - far, 0), last);
    }
  });
  return maps;
}

void CpuBackend::loudness_weights(const Batch& energies, const std::vector<float>& ear,
                                  float total_per_frame) {
  const Index bands = std::ssize(ear);
  const std::vector<double> heard = sum_rows(energies, [&](Index i, Index t) {
    return simd_.dot(at(energies, i).row(t), ear.data(), bands);
  });
  const auto weight = [&](Index i, Index t, Index b) {
    return loudness_per_energy(at(energies, i), t, b, ear[b], heard[i]);
  };
  const std::vector<double> totals = sum_rows(energies, [&](Index i, Index t) {
    double sum = 0;
    for (Index b = 0; b < bands; ++b) sum += weight(i, t, b) * at(energies, i)(t, b);
    return sum;
  });
  for_each_row(energies, [&](Index i, Index t) {
    const auto e = at(energies, i);
    const double scale =
        totals[i] > 0 ? total_per_frame * static_cast<double>(e.rows) / totals[i] : 0;
    for (Index b = 0; b < bands; ++b) e(t, b) = static_cast<float>(scale * weight(i, t, b));
  });
}

Batch CpuBackend::filter(const Batch& spectrograms, Filter filter) {
  Batch result = allocate(spectrograms.shapes());
  for_each_row(result, [&](Index i, Index t) {
    const auto v = at(spectrograms, i);
    const bool along_bins = filter.along == Filter::Along::bins;
    std::vector<float> padded(along_bins ? v.cols + 2 * filter.radius : 0);
    for (Index f = 0; f < std::ssize(padded); ++f)
      padded[f] = v(t, std::clamp<Index>(f - filter.radius, 0, v.cols - 1));
    Rows neighbours;
    for (Index d = -filter.radius; d <= filter.radius; ++d) {
      neighbours.push_back(along_bins ? &padded[filter.radius + d]
                                      : v.row(std::clamp<Index>(t + d, 0, v.rows - 1)));
    }
    statistic_of(simd_, filter.statistic, neighbours, v.cols, at(result, i).row(t));
  });
  return result;
}

Batch CpuBackend::quantiles(const Batch& spectrograms, double part) {
  Batch result = allocate(with_rows(spectrograms, 1));
  for_each_range(workers_, simd_, spectrograms, [&](Index i, Index first, Index bins) {
    const auto v = at(spectrograms, i);
    std::vector<float> values(v.rows);
    const auto wanted = values.begin() + quantile_rank(part, v.rows);
    for (Index f = first; f < first + bins; ++f) {
      for (Index t = 0; t < v.rows; ++t) values[t] = v(t, f);
      std::nth_element(values.begin(), wanted, values.end());
      at(result, i)(0, f) = *wanted;
    }
  });
  return result;
}

Batch CpuBackend::wiener_masks(const Batch& powers, const Batch& steady, const Batch& sustained,
                               WienerRule rule) {
  Batch result = allocate(powers.shapes());
  for_each_range(workers_, simd_, powers, [&](Index i, Index first, Index bins) {
    const auto out = at(result, i);
    const float* floor = at(steady, i).data + first;
    float state[kTaskBins] = {};
    const auto step = [&](Index t) {
      const float* power = at(powers, i).row(t) + first;
      const float* held = at(sustained, i).row(t) + first;
      for (Index f = 0; f < bins; ++f)
        state[f] = wiener_step(rule, state[f], power[f], floor[f], held[f]);
      return out.row(t) + first;
    };
    for (Index t = 0; t < out.rows; ++t) std::copy_n(state, bins, step(t));
    std::fill_n(state, bins, 0.0F);
    for (Index t = out.rows - 1; t >= 0; --t) {
      float* mask = step(t);
      for (Index f = 0; f < bins; ++f) mask[f] = wiener_mask(rule, mask[f], state[f]);
    }
  });
  return result;
}

Batch CpuBackend::histograms(const Batch& values, const Batch& weights, Circle circle) {
  Batch result = zeros(with_cols(values, circle.points));
  for_each_row(result, [&](Index i, Index t) {
    const auto value = at(values, i);
    const float* weight = at(weights, i).row(t);
    float* out = at(result, i).row(t);
    for (Index f = 0; f < value.cols; ++f) {
      if (weight[f] != 0) add_vote(out, circle, value(t, f), weight[f]);
    }
  });
  return result;
}

}  // namespace unweave::cpu
