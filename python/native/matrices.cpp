// Spectra and their factors.
#include <nanobind/stl/complex.h>

#include "python/native/interrupts.hpp"
#include "unweave/factorize.hpp"
#include "unweave/nmf.hpp"
#include "unweave/spectrum.hpp"

namespace unweave::python {
namespace {

/// V, the weights, and the starts of W and H.
using ProblemParts =
    std::tuple<Input<2>, std::optional<Input<2>>, std::optional<Input<3>>, std::optional<Input<3>>>;
/// Channels × frames × bins, the window, the hop and the length.
using SpectrumParts =
    std::tuple<Input<3, std::complex<float>>, std::int64_t, std::int64_t, std::int64_t>;

/// The transforms do not read the rate, but audio needs one.
constexpr int kAnyRate = 1;

template <class Given>
Array array_from(const Given& given) {
  return {"",
          {given.shape_ptr(), given.shape_ptr() + given.ndim()},
          {given.data(), given.data() + given.size()}};
}

template <class Given>
Array array_from(const std::optional<Given>& given) {
  return given ? array_from(*given) : Array{};
}

nb::list factorize_all(Engine& engine, const std::vector<ProblemParts>& parts,
                       const FactorOptions& options) {
  std::vector<Factors> results = without_gil(engine, [&] {
    std::vector<FactorProblem> problems;
    problems.reserve(parts.size());
    for (const auto& [matrix, weights, templates, activations] : parts)
      problems.push_back({array_from(matrix), array_from(weights), array_from(templates),
                          array_from(activations)});
    return factorize(engine, problems, options);
  });
  return to_list(results, [](Factors& factors) {
    return nb::make_tuple(
        to_array(std::move(factors.templates.values), factors.templates.shape),
        to_array(std::move(factors.activations.values), factors.activations.shape), factors.cost,
        factors.costs);
  });
}

nb::tuple fit_one(Engine& engine, const Input<2>& matrix, const Input<2>& activations,
                  const Input<2>& templates, const NmfOptions& options) {
  NmfFit fit = without_gil(engine, [&] {
    return fit_nmf(engine, array_from(matrix), {array_from(activations), array_from(templates)},
                   options);
  });
  auto& [h, w] = fit.factors;
  return nb::make_tuple(to_array(std::move(h.values), h.shape),
                        to_array(std::move(w.values), w.shape), fit.iterations, fit.error,
                        fit.progress);
}

nb::list analyze_all(Engine& engine, const std::vector<Input<2>>& signals, std::int64_t window,
                     std::int64_t hop) {
  std::vector<Spectrum> spectra = without_gil(engine, [&] {
    std::vector<Audio> clips(signals.size());
    for (std::size_t i = 0; i < signals.size(); ++i) clips[i] = audio_from({signals[i], kAnyRate});
    return stft(engine, clips, {window, hop});
  });
  return to_list(spectra, [](Spectrum& spectrum) {
    const std::vector<std::int64_t> shape = {spectrum.channels, spectrum.frames(), spectrum.bins()};
    return to_array(std::move(spectrum.values), shape);
  });
}

nb::list synthesize_all(Engine& engine, const std::vector<SpectrumParts>& parts) {
  std::vector<Audio> clips = without_gil(engine, [&] {
    std::vector<Spectrum> spectra;
    spectra.reserve(parts.size());
    for (const auto& [values, window, hop, length] : parts)
      spectra.push_back({kAnyRate,
                         static_cast<int>(values.shape(0)),
                         length,
                         window,
                         hop,
                         {values.data(), values.data() + values.size()}});
    return istft(engine, spectra);
  });
  return to_list(clips, [](Audio& clip) {
    const std::vector<std::int64_t> shape = {clip.frames(), clip.channels};
    return to_array(std::move(clip.samples), shape);
  });
}

}  // namespace

void bind_matrices(nb::module_& module) {
  nb::class_<FactorOptions>(module, "FactorOptions")
      .def(nb::init<>())
      .def_rw("components", &FactorOptions::components)
      .def_rw("lags", &FactorOptions::lags)
      .def_rw("shifts", &FactorOptions::shifts)
      .def_rw("divergence", &FactorOptions::divergence)
      .def_rw("iterations", &FactorOptions::iterations)
      .def_rw("tolerance", &FactorOptions::tolerance)
      .def_rw("sparsity", &FactorOptions::sparsity)
      .def_rw("extrapolate", &FactorOptions::extrapolate)
      .def_rw("seed", &FactorOptions::seed)
      .def_rw("fix_templates", &FactorOptions::fix_templates)
      .def_rw("fix_activations", &FactorOptions::fix_activations)
      .def_rw("record_costs", &FactorOptions::record_costs);
  nb::class_<Penalty>(module, "Penalty").def(nb::init<double, double>());
  nb::class_<NmfOptions>(module, "NmfOptions")
      .def(nb::init<std::string, double, std::int64_t, double, Penalty, Penalty, bool,
                    std::optional<std::uint64_t>>(),
           nb::arg("solver"), nb::arg("beta"), nb::arg("iterations"), nb::arg("tolerance"),
           nb::arg("on_activations"), nb::arg("on_templates"), nb::arg("fix_templates"),
           nb::arg("shuffle").none());
  module.def("factorize", factorize_all);
  module.def("fit_nmf", fit_one);
  module.def("stft", analyze_all);
  module.def("istft", synthesize_all);
}

}  // namespace unweave::python
