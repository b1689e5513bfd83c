#include "python/native/interrupts.hpp"
#include "unweave/evaluate.hpp"

namespace unweave::python {
namespace {

nb::dict fields_of(const Score& score) {
  nb::dict fields;
  fields["reference"] = to_text(score.reference);
  fields["estimate"] = to_text(score.estimate);
  fields["variant"] = score.variant;
  fields["start"] = score.start;
  fields["note"] = to_text(score.note);
  for (const Measure& measure : measures()) fields[measure.name] = score.*measure.value;
  return fields;
}

nb::list evaluate_clips(const NamedClips& references, const NamedClips& estimates,
                        const std::optional<Clip>& mixture, EvaluationOptions options) {
  const std::vector<Score> scores = without_gil([&](const std::function<bool()>& keep_going) {
    options.keep_going = keep_going;
    const Audio whole = mixture ? audio_from(*mixture) : Audio{};
    return evaluate(stems_from(references), stems_from(estimates), options,
                    mixture ? &whole : nullptr);
  });
  return to_list(scores, fields_of);
}

}  // namespace

void bind_evaluation(nb::module_& module) {
  nb::class_<EvaluationOptions>(module, "EvaluationOptions")
      .def(nb::init<std::string, std::string, std::int64_t, double, double, int>(),
           nb::arg("variant"), nb::arg("order"), nb::arg("taps"), nb::arg("frame"), nb::arg("hop"),
           nb::arg("threads"))
      .def_rw("museval", &EvaluationOptions::museval);
  module.def("evaluate", evaluate_clips, nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
}

}  // namespace unweave::python
