#include "python/native/interrupts.hpp"
#include "unweave/corpus.hpp"
#include "unweave/devices.hpp"
#include "unweave/error.hpp"

namespace unweave::python {
namespace {

void raise_as(const char* kind, const Error& error) {
  const nb::object made =
      nb::module_::import_("unweave._errors").attr("from_native")(kind, to_text(error.what()));
  PyErr_SetObject(made.type().ptr(), made.ptr());
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const UsageError& error) {
    raise_as("UsageError", error);
  } catch (const InputError& error) {
    raise_as("InputError", error);
  } catch (const OutOfMemory& error) {
    raise_as("OutOfMemory", error);
  } catch (const BackendError& error) {
    raise_as("BackendError", error);
  } catch (const Error& error) {
    raise_as("Error", error);
  }
}

nb::tuple list_devices() {
  const Devices devices = find_devices();
  const nb::list gpus = to_list(devices.gpus, [](const Gpu& gpu) {
    return nb::make_tuple(gpu.index, gpu.name, nb::make_tuple(gpu.compute_major, gpu.compute_minor),
                          gpu.multiprocessors, gpu.memory_bytes);
  });
  return nb::make_tuple(devices.cores, devices.instruction_sets, gpus,
                        to_text(devices.cuda_problem));
}

void bind_engine(nb::module_& module) {
  nb::class_<Engine>(module, "Engine")
      .def("__init__",
           [](Engine* self, const std::string& backend, int threads, int device,
              const std::string& precision) {
             const ReleasedGil released;
             new (self) Engine({backend, threads, device, "", precision});
           })
      .def("backend", &Engine::backend)
      .def("device", &Engine::device)
      .def("fallback_reason",
           [](const Engine& engine) { return to_text(engine.fallback_reason()); });
  module.def("devices", list_devices);
  module.def("methods", [] {
    return to_list(describe_methods(), [](const MethodDescription& method) {
      return nb::make_tuple(method.name, method.summary);
    });
  });
  module.def("job_options", [] {
    return to_list(describe_job_options(), [](const SettingDescription& own) {
      return nb::make_tuple(own.name, own.placeholder.empty());
    });
  });
  module.def("settings", [] {
    return to_list(describe_settings(), [](const SettingDescription& setting) {
      return nb::make_tuple(setting.name, setting.help, setting.applies_to_learning,
                            setting.choices);
    });
  });
}

}  // namespace
}  // namespace unweave::python

NB_MODULE(_native, module) {  // NOLINT(readability-identifier-naming,performance-*): nanobind's own
  using namespace unweave::python;
  // An engine that a daemon thread or a traceback holds at exit is no leak.
  nb::set_leak_warnings(false);
  nb::register_exception_translator(translate);
  end_calls_at_exit();
  hold_calls_at_fork();
  module.attr("version") = UNWEAVE_VERSION;
  bind_engine(module);
  bind_separation(module);
  bind_matrices(module);
  bind_tensors(module);
  bind_evaluation(module);
  bind_files(module);
}
