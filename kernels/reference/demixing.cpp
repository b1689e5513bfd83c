// The array operations from variances to images, and WPE.
#include "kernels/reference/bin_algebra.hpp"

namespace unweave::reference {
namespace {

Reals whole(const Batch& batch, Index clip) {
  return real_group(batch, clip, 0, batch.shape(clip).rows);
}

/// A DiagonalModel in one bin.
struct BinModel {
  Reals loadings;
  Reals lambda;
  Reals variances;

  BinModel(const DiagonalModel& model, Index clip, Index bin)
      : loadings(whole(model.loadings, clip)),
        lambda(Reals::Zero(model.classes(), model.powers.shape(clip).cols)) {
    if (model.variances.empty()) {
      const auto h = at(model.activations, clip);
      for_each_element(h, [&](Index c, Index t) {
        lambda(c * model.classes() / h.rows, t) += at(model.templates, clip)(bin, c) * h(c, t);
      });
    } else {
      lambda = real_group(model.variances, clip, bin, model.classes());
    }
    variances = real_product(loadings.transpose(), lambda).array() + double{kVarianceFloor};
  }

  Reals negative(const Reals& powers) const { return powers.cwiseQuotient(variances.cwiseAbs2()); }
  Reals positive() const { return variances.cwiseInverse(); }
};

void update(const Batch& factor, Index clip, const Reals& negative, const Reals& positive) {
  const auto values = at(factor, clip);
  for_each_element(values, [&](Index r, Index c) {
    values(r, c) = std::max<double>(
        kFactorFloor, values(r, c) * std::sqrt(negative(r, c) / (positive(r, c) + kTiny)));
  });
}

Reals with_floors(Reals lambda, VarianceFloors floors) {
  for (Index t = 0; t < lambda.cols(); ++t)
    lambda.col(t).array() += floors.of_frame * lambda.col(t).mean() + floors.of_bin;
  return lambda;
}

/// image(clip, bin) gives each class's D × frames.
template <class Images>
Batch coloured(Backend& backend, const Whitened& array, Index classes, IndexRange channels,
               const Images& images) {
  Batch result = backend.zeros(array.by_bin_shapes(2 * classes * channels.count));
  for_each_bin(array.colouring, 1, [&](Index clip, Index bin) {
    const Complexes colouring = small_matrix(array.colouring, clip, bin, array.dimensions)
                                    .middleRows(channels.first, channels.count);
    const std::vector<Complexes> white =
        images(clip, bin, complex_group(array.components, clip, bin, array.dimensions));
    Complexes all(classes * channels.count, array.frames(clip));
    for (Index k = 0; k < classes; ++k)
      all.middleRows(k * channels.count, channels.count) = product(colouring, white[k]);
    set_complex_group(result, clip, bin, all);
  });
  return result;
}

}  // namespace

void ReferenceBackend::variances_from(const Batch& magnitudes, Index classes,
                                      VarianceFloors floors) {
  for_each_bin(magnitudes, classes, [&](Index clip, Index bin) {
    const Reals squares = real_group(magnitudes, clip, bin, classes).cwiseAbs2();
    set_group(magnitudes, clip, bin, with_floors(squares / (squares.mean() + kTiny), floors));
  });
}

void ReferenceBackend::update_demixing(const Whitened& array, const DiagonalModel& model,
                                       bool with_loadings) {
  const Index size = array.dimensions;
  for (Index clip = 0; clip < array.size(); ++clip) {
    Reals negative = Reals::Zero(model.classes(), size);
    Reals positive = negative;
    for (Index bin = 0; bin < array.bins(clip); ++bin) {
      const BinModel own(model, clip, bin);
      const Complexes z = complex_group(array.components, clip, bin, size);
      Complexes q = small_matrix(model.demixing, clip, bin, size);
      for (Index m = 0; m < size; ++m) {
        double scale = 0;
        const Complexes v = covariance(z, own.positive().row(m), kDemixingLoading, scale) /
                            static_cast<double>(z.cols());
        const Complexes w = inverse(product(q, v)).col(m);
        q.row(m) = w.adjoint() / std::sqrt(quadratic_forms(v, w)(0, 0));
      }
      const Reals powers = product(q, z).cwiseAbs2();
      set_small_matrix(model.demixing, clip, bin, q);
      set_small_matrix(model.mixing, clip, bin, inverse(q));
      set_group(model.powers, clip, bin, powers);
      negative += real_product(own.lambda, own.negative(powers).transpose());
      positive += real_product(own.lambda, own.positive().transpose());
    }
    if (with_loadings) update(model.loadings, clip, negative, positive);
  }
}

void ReferenceBackend::update_variances(const DiagonalModel& model) {
  for (Index clip = 0; clip < model.size(); ++clip) {
    const auto w = at(model.templates, clip);
    const auto h = at(model.activations, clip);
    for (const Factor factor : {Factor::templates, Factor::activations}) {
      const bool is_w = factor == Factor::templates;
      Reals negative = is_w ? Reals::Zero(w.rows, w.cols) : Reals::Zero(h.rows, h.cols);
      Reals positive = negative;
      for (Index bin = 0; bin < w.rows; ++bin) {
        const BinModel own(model, clip, bin);
        const Reals above = real_product(
            own.loadings, own.negative(real_group(model.powers, clip, bin, model.dimensions())));
        const Reals below = real_product(own.loadings, own.positive());
        for_each_element(h, [&](Index c, Index t) {
          const Index k = c * model.classes() / h.rows;
          const double other = is_w ? h(c, t) : w(bin, c);
          (is_w ? negative(bin, c) : negative(c, t)) += other * above(k, t);
          (is_w ? positive(bin, c) : positive(c, t)) += other * below(k, t);
        });
      }
      update(is_w ? model.templates : model.activations, clip, negative, positive);
    }
  }
}

Batch ReferenceBackend::demixed_images(const Whitened& array, const DiagonalModel& model,
                                       IndexRange channels) {
  const auto images = [&](Index clip, Index bin, const Complexes& z) {
    const BinModel own(model, clip, bin);
    const Complexes q = small_matrix(model.demixing, clip, bin, array.dimensions);
    std::vector<Complexes> white(model.classes());
    for (Index k = 0; k < model.classes(); ++k) {
      const Reals gains = real_product(own.loadings.row(k).transpose(), own.lambda.row(k))
                              .cwiseQuotient(own.variances);
      white[k] = product(inverse(q), product(q, z).cwiseProduct(gains));
    }
    return white;
  };
  return coloured(*this, array, model.classes(), channels, images);
}

Batch ReferenceBackend::filtered_images(const Whitened& array, const Batch& masks, Index classes,
                                        VarianceFloors floors, IndexRange channels) {
  const auto images = [&](Index clip, Index bin, const Complexes& z) {
    Reals v = real_group(masks, clip, bin, classes);
    std::vector<Complexes> shapes(classes);
    for (Index k = 0; k < classes; ++k) {
      double scale = 0;
      shapes[k] = covariance(z, v.row(k), kClassLoading, scale);
      shapes[k] /= scale;
      v.row(k) = v.row(k).cwiseProduct(quadratic_forms(inverse(shapes[k]), z));
    }
    v = with_floors(v / static_cast<double>(z.rows()), floors);
    std::vector<Complexes> white(classes, z);
    for (Index t = 0; t < z.cols(); ++t) {
      Complexes total = Complexes::Zero(z.rows(), z.rows());
      for (Index k = 0; k < classes; ++k) total += v(k, t) * shapes[k];
      const Complexes solved = product(inverse(total), z.col(t));
      for (Index k = 0; k < classes; ++k) white[k].col(t) = v(k, t) * product(shapes[k], solved);
    }
    return white;
  };
  return coloured(*this, array, classes, channels, images);
}

Batch ReferenceBackend::beamform(const Whitened& array, const Batch& masks, const Beams& beams) {
  const Index outputs = beams.sources() * beams.width;
  Batch result = zeros(array.by_bin_shapes(2 * outputs));
  for_each_bin(array.colouring, 1, [&](Index clip, Index bin) {
    const Complexes z = complex_group(array.components, clip, bin, array.dimensions);
    const Complexes colouring = small_matrix(array.colouring, clip, bin, array.dimensions);
    const Reals gamma = real_group(masks, clip, bin, masks.shape(clip).rows / array.bins(clip));
    Complexes all = Complexes::Zero(outputs, z.cols());
    for (Index b = 0; b < beams.table.shape(clip).rows; ++b) {
      const auto [source, frames, channel] = Beam::in_row(at(beams.table, clip).row(b));
      Reals weights =
          Reals::Constant(1, z.cols(), beams.borrowed_frames / static_cast<double>(z.cols()));
      weights.middleCols(frames.first, frames.count).array() += 1;
      const Reals own = weights.cwiseProduct(gamma.row(source));
      double target_scale = 0;
      double rest_scale = 0;
      const Complexes target = covariance(z, own, 0, target_scale);
      const Complexes rest = covariance(z, weights - own, kBeamLoading, rest_scale);
      const Complexes ratio = product(target, inverse(rest)) * (rest_scale / target_scale);
      const Complexes y = product(product(colouring.middleRows(channel, beams.width), ratio), z) /
                          (ratio.trace().real() + kSilentPower);
      for (Index t = frames.first; t < frames.first + frames.count; ++t) {
        all.col(t).segment(source * beams.width, beams.width) =
            y.col(t) * std::max(gamma(source, t), at(beams.floors, clip)(source, t));
      }
    }
    set_complex_group(result, clip, bin, all);
  });
  return result;
}

Batch ReferenceBackend::dereverberate(const Whitened& array, Prediction prediction) {
  const auto images = [&](Index clip, Index bin, const Complexes& z) {
    const Complexes colouring = small_matrix(array.colouring, clip, bin, z.rows());
    const auto powers = [&](const Complexes& d) -> Reals {
      return product(colouring, d).cwiseAbs2().colwise().sum();
    };
    const double mean = powers(z).mean() + kSilentPower;
    Complexes past = Complexes::Zero(prediction.taps * z.rows(), z.cols());
    for (Index tap = 0; tap < prediction.taps; ++tap) {
      const Index kept = std::max<Index>(z.cols() - prediction.delay - tap, 0);
      past.middleRows(tap * z.rows(), z.rows()).rightCols(kept) = z.leftCols(kept);
    }
    Complexes direct = z;
    for (Index step = 0; step < prediction.iterations; ++step) {
      const Reals weights =
          mean *
          powers(direct).cwiseMax(prediction.least_power * mean + kSilentPower).cwiseInverse();
      Complexes weighted = past;
      for (Index t = 0; t < z.cols(); ++t) weighted.col(t) *= weights(0, t);
      double scale = 0;
      const Complexes filter =
          product(inverse(covariance(past, weights, prediction.loading, scale)),
                  product(weighted, z.adjoint()));
      direct = z - product(filter.adjoint(), past);
    }
    return std::vector{direct};
  };
  if (prediction.colours) return coloured(*this, array, 1, {0, array.channels}, images);
  Batch result = zeros(array.components.shapes());
  for_each_bin(array.colouring, 1, [&](Index clip, Index bin) {
    const Complexes z = complex_group(array.components, clip, bin, array.dimensions);
    set_complex_group(result, clip, bin, images(clip, bin, z).front());
  });
  return result;
}

}  // namespace unweave::reference
