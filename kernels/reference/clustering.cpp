// The array operations up to the clusters.
#include <algorithm>
#include <numeric>

#include "kernels/reference/bin_algebra.hpp"

namespace unweave::reference {
namespace {

void transpose(const Batch& from, const Batch& to) {
  for (Index i = 0; i < from.size(); ++i) {
    for_each_element(at(from, i), [&](Index r, Index c) { at(to, i)(c, r) = at(from, i)(r, c); });
  }
}

/// B⁻¹ with a determinant of 1, as the row that stores it.
Reals fitted_precision(const Complexes& z, const Reals& weights) {
  double scale = 0;
  Complexes vectors;
  const Complexes shape = covariance(z, weights, kClassLoading, scale);
  const double root = std::exp(eigenvalues(shape, vectors).array().log().mean());
  const Complexes precision = root * inverse(shape);
  const Reals folded = (precision.real() + precision.imag()).transpose();
  return folded.reshaped(1, folded.size());
}

Complexes stored_precision(const Reals& row, Index size) {
  const Reals folded = row.reshaped(size, size).transpose();
  Complexes precision(size, size);
  precision.real() = (folded + folded.transpose()) / 2;
  precision.imag() = (folded - folded.transpose()) / 2;
  return precision;
}

}  // namespace

Batch ReferenceBackend::by_bin(const Batch& batch, Index group) {
  Batch result = zeros(by_bin_shapes(batch, group));
  transpose(batch, result.dealt(group));
  return result;
}

Batch ReferenceBackend::by_frame(const Batch& batch, Index group) {
  Batch result = zeros(by_frame_shapes(batch, group));
  transpose(batch.dealt(group), result);
  return result;
}

Whitened ReferenceBackend::whiten(const Batch& spectra, Index channels, Index dimensions) {
  const auto matrices = per_group_shapes(spectra, 2 * channels, 2 * channels * dimensions);
  Whitened array{zeros(regrouped_shapes(spectra, 2 * channels, 2 * dimensions)), zeros(matrices),
                 zeros(matrices), channels, dimensions};
  for_each_bin(spectra, 2 * channels, [&](Index clip, Index bin) {
    const Complexes x = complex_group(spectra, clip, bin, channels);
    Complexes vectors;
    const Eigen::VectorXd values =
        eigenvalues(product(x, x.adjoint()) / static_cast<double>(x.cols()), vectors);
    Complexes colouring(channels, dimensions);
    Complexes whitening(dimensions, channels);
    for (Index d = 0; d < dimensions; ++d) {
      const Index own = channels - 1 - d;
      const double size =
          std::sqrt(std::max(values[own], kLeastEigenvalue * values[channels - 1]) + kSilentPower);
      colouring.col(d) = vectors.col(own) * size;
      whitening.row(d) = vectors.col(own).adjoint() / size;
    }
    set_small_matrix(array.colouring, clip, bin, colouring);
    set_small_matrix(array.whitening, clip, bin, whitening);
    set_complex_group(array.components, clip, bin, product(whitening, x));
  });
  return array;
}

void ReferenceBackend::cluster(const Whitened& array, const Clusters& clusters,
                               const Banded& priors, Index iterations, bool from_masks) {
  const Index classes = clusters.classes;
  const Index size = clusters.dimensions;
  for_each_bin(clusters.masks, classes, [&](Index clip, Index bin) {
    const Complexes z = complex_group(array.components, clip, bin, array.dimensions).topRows(size);
    Reals masks = real_group(clusters.masks, clip, bin, classes);
    Reals precisions = real_group(clusters.precisions, clip, bin, classes);
    Reals q = masks;
    for (Index step = from_masks ? -1 : 0; step < iterations; ++step) {
      for (Index k = 0; k < classes; ++k) {
        const Complexes precision = step < 0 ? Complexes(Complexes::Identity(size, size))
                                             : stored_precision(precisions.row(k), size);
        q.row(k) = quadratic_forms(precision, z).array() + double{kSilentPower};
      }
      if (step >= 0) {
        const Reals prior = priors.rows.empty()
                                ? Reals(masks.rowwise().mean().replicate(1, z.cols()))
                                : real_group(priors.rows, clip, bin / priors.width, classes);
        masks = (prior.array() + double{kLeastPrior}) / q.array().pow(static_cast<double>(size));
        if (!clusters.activity.empty())
          masks = masks.cwiseProduct(real_group(clusters.activity, clip, 0, classes));
        for (Index t = 0; t < z.cols(); ++t) masks.col(t) /= masks.col(t).sum();
      }
      for (Index k = 0; k < classes; ++k)
        precisions.row(k) = fitted_precision(z, masks.row(k).cwiseQuotient(q.row(k)));
    }
    set_group(clusters.masks, clip, bin, masks);
    set_group(clusters.precisions, clip, bin, precisions);
  });
}

Batch ReferenceBackend::standardize_rows(const Batch& batch) {
  Batch result = zeros(batch.shapes());
  for_each_bin(batch, 1, [&](Index i, Index row) {
    Reals values = real_group(batch, i, row, 1);
    values.array() -= values.mean();
    set_group(result, i, row, values / std::sqrt(values.squaredNorm() + kSilentPower));
  });
  return result;
}

Batch ReferenceBackend::match_classes(const Batch& batch, Index classes, const Banded& references) {
  Batch orders = zeros(per_group_shapes(batch, classes, classes));
  for_each_bin(batch, classes, [&](Index i, Index bin) {
    const Reals scores =
        real_product(real_group(references.rows, i, bin / references.width, classes),
                     real_group(batch, i, bin, classes).transpose());
    std::vector<Index> order(classes);
    std::iota(order.begin(), order.end(), 0);
    double most = -std::numeric_limits<double>::infinity();
    do {
      double total = 0;
      for (Index k = 0; k < classes; ++k) total += scores(k, order[k]);
      if (total > most) std::ranges::copy(order, at(orders, i).row(bin));
      most = std::max(most, total);
    } while (std::ranges::next_permutation(order).found);
  });
  return orders;
}

Batch ReferenceBackend::pool_classes(const Batch& batch, Index classes, const Batch& orders,
                                     Index width) {
  Batch result = zeros(regrouped_shapes(batch, classes, classes, width));
  for (Index i = 0; i < batch.size(); ++i) {
    for_each_element(at(batch, i), [&](Index row, Index t) {
      const Index bin = row / classes;
      const Index k = row % classes;
      const Index own = orders.empty() ? k : static_cast<Index>(at(orders, i)(bin, k));
      at(result, i)(bin / width * classes + k, t) +=
          at(batch, i)(bin * classes + own, t) / static_cast<double>(width);
    });
  }
  return result;
}

Batch ReferenceBackend::relative_phases(const Batch& spectra, Index channels, const Batch& weights,
                                        Index bins) {
  Batch phases = zeros(with_cols(weights.repeat(channels - 1), 2 * bins));
  for (Index i = 0; i < phases.size(); ++i) {
    const Index clip = i / (channels - 1);
    for_each_element(at(weights, clip), [&](Index t, Index f) {
      if (f >= bins) return;
      const auto value = [&](Index channel) {
        const double* x = &at(spectra, clip * channels + channel)(t, 2 * f);
        return std::complex<double>(x[0], x[1]);
      };
      auto cross = value(1 + i % (channels - 1)) * std::conj(value(0));
      cross *= at(weights, clip)(t, f) / (std::abs(cross) + kSilentPower);
      at(phases, i)(t, 2 * f) = cross.real();
      at(phases, i)(t, 2 * f + 1) = cross.imag();
    });
  }
  return phases;
}

Batch ReferenceBackend::peaks_of_periods(const Batch& signals, Index period) {
  Batch peaks = zeros(peak_shapes(signals, period));
  for_each_bin(peaks, 1, [&](Index i, Index row) {
    const double* x = at(signals, i).data + row * period;
    const Index top =
        std::max_element(x, x + period, [](double a, double b) { return a * a < b * b; }) - x;
    const double before = x[(top + period - 1) % period];
    const double after = x[(top + 1) % period];
    const double bend = 2 * x[top] - before - after;
    at(peaks, i)(row, 0) = static_cast<double>(top) + (bend == 0 ? 0 : (after - before) / bend / 2);
    at(peaks, i)(row, 1) = x[top];
  });
  return peaks;
}

Signatures ReferenceBackend::signatures(const Batch& spectra, const Whitened& array,
                                        const Batch& weights, Index length) {
  const Index size = array.dimensions;
  Signatures found{zeros(signature_shapes(weights, length, size * size)),
                   zeros(signature_shapes(weights, length, 1))};
  for_each_bin(weights, 1, [&](Index i, Index bin) {
    const Complexes z = product(small_matrix(array.whitening, i, bin, array.channels),
                                complex_group(spectra, i, bin, array.channels));
    for (Index t = 0; t < z.cols(); ++t) {
      const double weight = at(weights, i)(bin, t);
      at(found.evidence, i)(t / length, bin) += weight;
      for (Index entry = 0; entry < size * size; ++entry) {
        const Index row = entry / size;
        const Index col = entry % size;
        const std::complex<double> own =
            z(row, t) * std::conj(z(col, t)) / (z.col(t).squaredNorm() + kSilentPower);
        at(found.values, i)(t / length, bin * size * size + entry) +=
            weight * (own.real() + own.imag() - (row == col ? 1.0 / static_cast<double>(size) : 0));
      }
    }
  });
  return found;
}

}  // namespace unweave::reference
