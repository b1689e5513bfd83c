// Close microphones and harmonic templates.
#include "kernels/reference/bin_algebra.hpp"

namespace unweave::reference {
namespace {

Reals powers_of(const CloseMicrophones& microphones, Index clip, Index bin) {
  return complex_group(microphones.cleaned, clip, bin, microphones.count).cwiseAbs2().array() +
         double{kSilentPower};
}

Reals linked_leaks(const CloseMicrophones& microphones, const Batch& leaks, Index clip, Index bin) {
  Reals linked = real_group(microphones.links, clip, 0, microphones.count);
  for_each_element(at(microphones.links, clip), [&](Index m, Index k) {
    linked(m, k) *= at(leaks, clip)(bin, m * microphones.count + k);
  });
  return linked;
}

double bump(const Combs& combs, Index item, Index note, Index partial, Index bin) {
  const double fundamental = at(combs.fundamentals, item)(0, note);
  const double centre = fundamental * static_cast<double>(partial + 1);
  const double radius =
      std::min(std::hypot(double{Combs::kLeastRadius}, Combs::kSpread * centre), fundamental / 2);
  const double distance = std::abs(static_cast<double>(bin) - centre);
  if (bin >= combs.bins || distance >= radius) return 0;
  return std::pow(1 - std::pow(distance / radius, 2), 3) / radius;
}

}  // namespace

Batch ReferenceBackend::sum_leaks(const CloseMicrophones& microphones) {
  const Index count = microphones.count;
  Batch sums = zeros(leak_sum_shapes(microphones));
  for_each_bin(microphones.spectra, 2 * count, [&](Index clip, Index bin) {
    const Reals p = powers_of(microphones, clip, bin);
    const auto links = at(microphones.links, clip);
    for_each_element(links, [&](Index m, Index k) {
      for (Index t = 0; t < p.cols(); ++t) {
        const double others =
            sum_over(count, [&](Index j) { return links(k, j) * p(j, t) * p(j, t); });
        const double alone = std::pow(1 + others / (p(k, t) * p(k, t)), -kAloneExponent);
        at(sums, 2 * clip)(bin, m * count + k) += alone * p(m, t);
        at(sums, 2 * clip + 1)(bin, m * count + k) += alone * p(k, t);
      }
    });
  });
  return sums;
}

OwnPowers ReferenceBackend::fit_own_powers(const CloseMicrophones& microphones,
                                           const Batch& leaks) {
  const Index count = microphones.count;
  OwnPowers own{zeros(own_power_shapes(microphones)), zeros(own_power_shapes(microphones))};
  for_each_bin(microphones.spectra, 2 * count, [&](Index clip, Index bin) {
    const Reals p = powers_of(microphones, clip, bin);
    const Reals a = Reals::Identity(count, count) + linked_leaks(microphones, leaks, clip, bin);
    Reals v = p;
    const auto model = [&]() -> Reals { return real_product(a, v).array() + double{kSilentPower}; };
    for (int update = 0; update < OwnPowers::kUpdates; ++update) {
      const Reals negative = real_product(a.transpose(), p.cwiseQuotient(model().cwiseAbs2()));
      const Reals positive = real_product(a.transpose(), model().cwiseInverse());
      v = v.cwiseProduct(negative).cwiseQuotient(positive);
    }
    set_group(own.shares, clip, bin, v.cwiseQuotient(model()));
    set_group(own.variances, clip, bin, v + double{OwnPowers::kUncancelled} * model());
  });
  return own;
}

void ReferenceBackend::cancel_bleed(const CloseMicrophones& microphones, const OwnPowers& own,
                                    const BleedFilters& filters) {
  const Index count = microphones.count;
  for_each_bin(microphones.spectra, 2 * count, [&](Index clip, Index bin) {
    const auto variances = [&](Index f) {
      return real_group(own.variances, clip, std::clamp<Index>(f, 0, microphones.bins(clip) - 1),
                        count);
    };
    const Reals s = (variances(bin - 1) + 7 * variances(bin) + variances(bin + 1)) / 9;
    const Reals shares = real_group(own.shares, clip, bin, count);
    const Reals leaks = linked_leaks(microphones, filters.leaks, clip, bin);
    const Complexes before = complex_group(microphones.cleaned, clip, bin, count);
    Complexes r = Complexes::Zero(filters.taps * count, s.cols());
    for (Index i = 0; i < r.rows(); ++i) {
      for (Index t = 0, k = i % count; t + i / count < r.cols(); ++t)
        r(i, t + i / count) = std::sqrt(shares(k, t)) * before(k, t);
    }
    Complexes c = small_matrix(filters.filters, clip, bin, r.rows());
    const Complexes x = complex_group(microphones.spectra, clip, bin, count);
    Complexes y = x - product(c, r);
    for (Index m = 0; m < count; ++m) {
      const double floor = BleedFilters::kFloor * s.row(m).mean();
      for (Index i = 0; i < r.rows(); ++i) {
        const Index tap = i / count;
        const double expected =
            leaks(m, i % count) * BleedFilters::kExpectedPart * std::pow(BleedFilters::kDecay, tap);
        y.row(m) += c(m, i) * r.row(i);
        std::complex<double> slope = 0;
        double energy = 0;
        for (Index t = 0; t < r.cols(); ++t) {
          if (x(m, t) == 0.0) continue;
          slope += y(m, t) * std::conj(r(i, t)) / (s(m, t) + floor);
          energy += std::norm(r(i, t)) / (s(m, t) + floor);
        }
        c(m, i) = expected * slope / (expected * energy + 1);
        y.row(m) -= c(m, i) * r.row(i);
      }
    }
    y = (x.cwiseAbs().array() > 0).select(y, x);
    set_small_matrix(filters.filters, clip, bin, c);
    set_complex_group(microphones.cleaned, clip, bin, y);
  });
}

Batch ReferenceBackend::harmonic_templates(const Combs& combs, const Batch& amplitudes,
                                           Index cols) {
  Batch templates = zeros(with_cols(amplitudes, cols));
  for (Index i = 0; i < templates.size(); ++i) {
    for_each_element(at(templates, i), [&](Index k, Index f) {
      at(templates, i)(k, f) = sum_over(combs.partials, [&](Index h) {
        return at(amplitudes, i)(k, h) * bump(combs, i, k, h, f);
      });
    });
  }
  return templates;
}

Batch ReferenceBackend::sum_partials(const Combs& combs, const Batch& values) {
  Batch sums = zeros(with_cols(values, combs.partials));
  for (Index i = 0; i < sums.size(); ++i) {
    for_each_element(at(sums, i), [&](Index k, Index h) {
      at(sums, i)(k, h) = sum_over(
          combs.bins, [&](Index f) { return at(values, i)(k, f) * bump(combs, i, k, h, f); });
    });
  }
  return sums;
}

}  // namespace unweave::reference
