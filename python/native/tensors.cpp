// Tensors, through DLPack. The caller owns the results too, so that its allocator and its streams
// decide when their memory is used again.
#include "unweave/tensors.hpp"

#include <nanobind/stl/complex.h>

#include <algorithm>

#include "python/native/interrupts.hpp"

namespace unweave::python {
namespace {

/// On any device, and never copied.
template <class T>
using Given = nb::ndarray<T, nb::c_contig>;
using Optional = std::optional<Given<const float>>;

template <class T>
TensorSpan<T> span_of(const Engine& engine, const Given<T>& given) {
  const int device = given.device_type();
  const bool is_on_gpu =
      device == nb::device::cuda::value || device == nb::device::cuda_managed::value;
  const bool is_on_host =
      device == nb::device::cpu::value || device == nb::device::cuda_host::value;
  if (engine.backend() == "cuda" ? !is_on_gpu : !is_on_host)
    throw UsageError("a tensor is not in the memory of the back end " + engine.backend());
  return {given.data(), {given.shape_ptr(), given.shape_ptr() + given.ndim()}};
}

TensorSpan<const float> span_of(const Engine& engine, const Optional& given) {
  return given ? span_of(engine, *given) : TensorSpan<const float>();
}

StreamHandle stream_at(std::uintptr_t address) {
  return reinterpret_cast<StreamHandle>(address);  // NOLINT(performance-no-int-to-ptr)
}

using TurnsOfClips = std::vector<std::vector<TurnParts>>;

TensorGuides guides_from(const TurnsOfClips& turns, const std::vector<std::string>& names) {
  TensorGuides guides{.names = names};
  std::ranges::transform(turns, std::back_inserter(guides.turns), turns_from);
  return guides;
}

nb::list separate_tensors(
    Engine& engine, std::uintptr_t stream, const Given<const float>& mixtures,
    const Given<float>& stems, const std::vector<int>& rates,
    const std::vector<std::int64_t>& lengths, const SettingTexts& settings,
    const std::tuple<TurnsOfClips, std::vector<std::string>, Optional>& guides) {
  Waveforms waveforms{span_of(engine, mixtures), rates, lengths,
                      guides_from(std::get<0>(guides), std::get<1>(guides))};
  waveforms.guides.estimates = span_of(engine, std::get<2>(guides));
  const auto separate = [&] {
    return separate_into(engine, waveforms, span_of(engine, stems), settings_from(settings),
                         stream_at(stream));
  };
  return to_list(without_gil(engine, separate), details_of);
}

template <class In, class Out, auto kTransform>
void transform(Engine& engine, std::uintptr_t stream, const Given<const In>& in,
               const Given<Out>& out, std::int64_t window, std::int64_t hop) {
  without_gil(engine, [&] {
    kTransform(engine, span_of(engine, in), span_of(engine, out), {window, hop}, stream_at(stream));
    return true;
  });
}

nb::list factorize_tensors(Engine& engine, std::uintptr_t stream,
                           const Given<const float>& matrices,
                           const std::tuple<Optional, Optional, Optional>& given,
                           const Given<float>& templates, const Given<float>& activations,
                           const FactorOptions& options) {
  const FactorTensors problems{span_of(engine, matrices), span_of(engine, std::get<0>(given)),
                               span_of(engine, std::get<1>(given)),
                               span_of(engine, std::get<2>(given))};
  return to_list(
      without_gil(engine,
                  [&] {
                    return factorize_into(engine, problems, span_of(engine, templates),
                                          span_of(engine, activations), options, stream_at(stream));
                  }),
      [](const Factors& factors) { return nb::make_tuple(factors.cost, factors.costs); });
}

}  // namespace

void bind_tensors(nb::module_& module) {
  using Complex = std::complex<float>;
  // A converted copy of a result would take the values, and be thrown away.
  const auto as_is = nb::arg().noconvert();
  const nb::arg other = nb::arg();
  module.def("stem_names", [](const SettingTexts& settings, const TurnsOfClips& turns,
                              const std::vector<std::string>& names) {
    return to_list(stem_names(settings_from(settings), guides_from(turns, names)), to_text);
  });
  module.def("stft_frames", [](std::int64_t length, std::int64_t window, std::int64_t hop) {
    return stft_frames(length, {window, hop});
  });
  module.def("check_factor_options", [](const FactorOptions& options) {
    Engine idle({.backend = "reference", .threads = 1});
    factorize(idle, std::span<const FactorProblem>(), options);
  });
  module.def("separate_into", separate_tensors, other, other, as_is, as_is, other, other, other,
             other);
  module.def("stft_into", transform<float, Complex, stft_into>, other, other, as_is, as_is, other,
             other);
  module.def("istft_into", transform<Complex, float, istft_into>, other, other, as_is, as_is, other,
             other);
  module.def("factorize_into", factorize_tensors, other, other, as_is, other, as_is, as_is, other);
}

}  // namespace unweave::python
