// Audio files, one by one, as a corpus, and mixed into a test set.
#include "python/native/interrupts.hpp"
#include "unweave/corpus.hpp"
#include "unweave/mix.hpp"

namespace unweave::python {
namespace {

namespace fs = std::filesystem;

nb::dict fields_of(const TrackReport& track) {
  nb::dict fields;
  fields["input"] = track.input;
  fields["outputs"] = track.outputs;
  fields["stems"] = to_list(track.stems, to_text);
  fields["skipped"] = track.skipped;
  fields["error"] = to_text(track.error);
  fields["warnings"] = to_list(track.warnings, to_text);
  fields["method"] = track.method;
  fields["confidence"] = track.confidence;
  fields["doubt"] = to_text(track.doubt);
  const nb::dict levels;
  for (const auto& [stem, level] : track.levels) levels[to_text(stem)] = level;
  fields["levels"] = levels;
  fields["speech"] = track.speech;
  fields["snr_db"] = track.snr_db;
  fields["talkers"] = track.talkers;
  fields["turns"] = list_of(track.turns);
  return fields;
}

nb::dict fields_of(const CorpusProgress& progress) {
  nb::dict fields;
  fields["tracks"] = progress.tracks;
  fields["done"] = progress.done;
  fields["skipped"] = progress.skipped;
  fields["failed"] = progress.failed;
  fields["audio_seconds"] = progress.audio_seconds;
  fields["wall_seconds"] = progress.wall_seconds;
  return fields;
}

nb::dict fields_of(const CorpusSummary& summary) {
  nb::dict fields;
  fields["done"] = summary.done;
  fields["skipped"] = summary.skipped;
  fields["failed"] = summary.failed;
  fields["passed_over"] = summary.passed_over;
  fields["left"] = summary.left;
  fields["audio_seconds"] = summary.audio_seconds;
  fields["wall_seconds"] = summary.wall_seconds;
  fields["output_lists"] = summary.output_lists;
  fields["failure_lists"] = summary.failure_lists;
  fields["doubtful"] = summary.doubtful;
  fields["low_confidence"] = summary.low_confidence;
  fields["low_confidence_lists"] = summary.low_confidence_lists;
  fields["table"] = summary.table.empty() ? std::nullopt : std::optional(summary.table);
  return fields;
}

nb::dict run_corpus(const std::vector<fs::path>& inputs,
                    const std::vector<std::pair<std::string, nb::bytes>>& flags,
                    const std::vector<std::string>& stems, bool only_diarize,
                    const SettingTexts& settings, const std::string& backend,
                    const std::string& precision, int threads, const std::vector<int>& gpus,
                    const nb::callable& on_track, const nb::callable& on_progress,
                    const nb::callable& on_notice) {
  std::vector<std::pair<std::string, std::string>> texts;
  texts.reserve(flags.size());
  for (const auto& [name, value] : flags)
    texts.emplace_back(name, std::string(value.c_str(), value.size()));
  CorpusJob job = parse_job(texts);
  job.inputs = inputs;
  job.stems = stems;  // whose names may hold commas
  job.only_diarize = only_diarize;
  job.settings = settings_from(settings);
  std::string chosen;
  const CorpusSummary summary = without_gil([&](const std::function<bool()>& keep_going) {
    job.notice = [&](const std::string& text) {
      const nb::gil_scoped_acquire gil;
      on_notice(to_text(text));
    };
    job.progress = [&](const CorpusProgress& progress) {
      if (!keep_going()) return false;
      const nb::gil_scoped_acquire gil;
      return nb::cast<bool>(on_progress(fields_of(progress)));
    };
    check_job(job);
    std::vector<Engine> engines =
        start_engines({backend, threads, 0, "", precision}, gpus, job.notice);
    chosen = engines.front().backend();
    return separate_corpus(engines, job, [&](const TrackReport& track) {
      const nb::gil_scoped_acquire gil;
      on_track(fields_of(track));
    });
  });
  nb::dict fields = fields_of(summary);
  fields["backend"] = chosen;
  return fields;
}

nb::list run_mix(const MixJob& job) {
  const auto reports = without_gil([&](const std::function<bool()>& keep_going) {
    std::vector<TrackReport> all;
    make_mixtures(job, [&](const TrackReport& mixture) {
      all.push_back(mixture);
      if (!keep_going()) throw Cancelled();
    });
    return all;
  });
  return to_list(reports, [](const TrackReport& mixture) { return fields_of(mixture); });
}

void bind_mixing(nb::module_& module) {
  nb::class_<Range>(module, "Range").def(nb::init<double, double>());
  nb::class_<MixJob>(module, "MixJob")
      .def(nb::init<>())
      .def_rw("inputs", &MixJob::inputs)
      .def_rw("output", &MixJob::output)
      .def_rw("sources", &MixJob::sources)
      .def_rw("count", &MixJob::count)
      .def_rw("levels", &MixJob::levels)
      .def_rw("offsets", &MixJob::offsets)
      .def_rw("angles", &MixJob::angles)
      .def_rw("seconds", &MixJob::seconds)
      .def_rw("sample_rate", &MixJob::sample_rate)
      .def_rw("mono", &MixJob::mono)
      .def_rw("seed", &MixJob::seed)
      .def_rw("responses", &MixJob::responses);
  module.def("run_mix", run_mix);
}

nb::tuple read_file(const fs::path& path) {
  Audio audio = without_gil([&](const auto& /*keep_going*/) { return read_audio(path); });
  const std::vector<std::int64_t> shape = {audio.frames(), audio.channels};
  return nb::make_tuple(to_array(std::move(audio.samples), shape), audio.sample_rate);
}

std::int64_t write_file(const fs::path& path, const Clip& clip, const std::string& container,
                        const std::optional<std::string>& bits) {
  const ReleasedGil released;
  return write_audio(path, audio_from(clip), parse_audio_format(container, bits));
}

}  // namespace

void bind_files(nb::module_& module) {
  module.def("run_corpus", run_corpus);
  bind_mixing(module);
  module.def("read_audio", read_file);
  module.def("write_audio", write_file, nb::arg(), nb::arg(), nb::arg(), nb::arg().none());
}

}  // namespace unweave::python
