// Separating clips, and the dictionaries that it may use.
#include "python/native/interrupts.hpp"
#include "unweave/learn.hpp"

namespace unweave::python {
namespace {

/// Stems × frames × channels. Each stem is freed once it is copied.
nb::object stacked(std::vector<Stem>& stems) {
  const std::vector<std::int64_t> shape = {std::ssize(stems), stems[0].audio.frames(),
                                           stems[0].audio.channels};
  std::vector<float> values;
  {
    const ReleasedGil released;
    values.reserve(stems.size() * stems[0].audio.samples.size());
    for (Stem& stem : stems) {
      const std::vector<float> samples = std::move(stem.audio.samples);
      values.insert(values.end(), samples.begin(), samples.end());
    }
  }
  return to_array(std::move(values), shape);
}

using NoteFields = std::tuple<double, double, int, int>;
using PartFields = std::tuple<nb::bytes, std::vector<NoteFields>, int, bool>;

MusicScore score_from(const std::vector<PartFields>& parts) {
  MusicScore score;
  for (const auto& [name, notes, program, is_drums] : parts) {
    score.push_back({{name.c_str(), name.size()}, {}, program, is_drums});
    for (const auto& [start, end, pitch, velocity] : notes)
      score.back().notes.push_back({start, end, pitch, velocity});
  }
  return score;
}

nb::list parts_in(const MusicScore& score) {
  return to_list(score, [](const Part& part) {
    const nb::list notes = to_list(part.notes, [](const Note& note) {
      return nb::make_tuple(note.start, note.end, note.pitch, note.velocity);
    });
    return nb::make_tuple(nb::bytes(part.name.data(), part.name.size()), notes, part.program,
                          part.is_drums);
  });
}

nb::dict fields_of(Separation& separation) {
  nb::dict fields = details_of(separation);
  fields["stems"] = stacked(separation.stems);
  return fields;
}

nb::dict separate_speakers(Engine& engine, const Clip& clip, const std::vector<TurnParts>& parts,
                           const SettingTexts& settings) {
  const std::vector<Turn> turns = turns_from(parts);
  Separation separation = without_gil(engine, [&] {
    return engine.separate_speakers(audio_from(clip), turns, settings_from(settings));
  });
  return fields_of(separation);
}

nb::tuple diarize(Engine& engine, const Clip& clip, const SettingTexts& settings) {
  const Diarization found = without_gil(
      engine, [&] { return engine.diarize(audio_from(clip), settings_from(settings)); });
  return nb::make_tuple(list_of(found.turns), to_list(found.warnings, to_text));
}

nb::dict refine(Engine& engine, const Clip& clip, const NamedClips& guides,
                const SettingTexts& settings) {
  Separation separation = without_gil(engine, [&] {
    return engine.refine(audio_from(clip), stems_from(guides), settings_from(settings));
  });
  return fields_of(separation);
}

nb::dict separate_parts(Engine& engine, const Clip& clip, const std::vector<PartFields>& parts,
                        const SettingTexts& settings) {
  const MusicScore score = score_from(parts);
  Separation separation = without_gil(engine, [&] {
    return engine.separate_parts(audio_from(clip), score, settings_from(settings));
  });
  return fields_of(separation);
}

nb::dict turns_in(const std::filesystem::path& path) {
  nb::dict recordings;
  for (const auto& [id, turns] :
       without_gil([&](const auto& /*keep_going*/) { return read_rttm(path); })) {
    recordings[to_text(id)] = list_of(turns);
  }
  return recordings;
}

nb::tuple parts_of(Dictionary dictionary) {
  const std::int64_t bands = std::ssize(dictionary.templates) / dictionary.atoms;
  return nb::make_tuple(to_text(dictionary.name), dictionary.sample_rate, dictionary.window,
                        dictionary.hop,
                        to_array(std::move(dictionary.templates), {dictionary.atoms, bands}));
}

nb::tuple learn_files(Engine& engine, const std::vector<std::filesystem::path>& inputs,
                      const SettingTexts& settings, int rate) {
  std::vector<std::string> errors;
  Dictionary dictionary = without_gil(engine, [&] {
    return learn_from_files(
        engine, inputs, settings_from(settings),
        [&](const TrackReport& track) {
          if (!track.error.empty()) errors.push_back(track.error);
        },
        rate);
  });
  return nb::make_tuple(parts_of(std::move(dictionary)), to_list(errors, to_text));
}

}  // namespace

nb::dict details_of(Separation& separation) {
  nb::dict factors;
  for (Array& array : separation.factors)
    factors[array.name.c_str()] = to_array(std::move(array.values), array.shape);
  nb::dict fields;
  fields["names"] = to_list(separation.stems, [](const Stem& stem) { return to_text(stem.name); });
  fields["method"] = separation.method;
  fields["reason"] = to_text(separation.reason);
  fields["angles"] = separation.angles;
  fields["turns"] = list_of(separation.turns);
  fields["score"] = parts_in(separation.score);
  fields["factors"] = factors;
  fields["warnings"] = to_list(separation.warnings, to_text);
  fields["confidence"] = separation.confidence;
  fields["doubt"] = to_text(separation.doubt);
  fields["channel"] = separation.channel;
  fields["signs"] = separation.signs;
  return fields;
}

void bind_separation(nb::module_& module) {
  module.def("separate", [](Engine& engine, const std::vector<Clip>& clips,
                            const SettingTexts& settings) {
    return to_list(
        without_gil(engine,
                    [&] { return engine.separate(audio_from(clips), settings_from(settings)); }),
        fields_of);
  });
  module.def("separate_speakers", separate_speakers);
  module.def("refine", refine);
  module.def("separate_parts", separate_parts);
  module.def("read_score",
             [](const std::filesystem::path& path) { return parts_in(read_score(path)); });
  module.def("midi_bytes", [](const std::vector<PartFields>& parts) {
    const std::string bytes = midi_bytes(score_from(parts));
    return nb::bytes(bytes.data(), bytes.size());
  });
  module.def("diarize", diarize);
  module.def("read_rttm", turns_in);
  module.def("rttm_text", [](const nb::bytes& recording, const std::vector<TurnParts>& turns) {
    return rttm_text({recording.c_str(), recording.size()}, turns_from(turns));
  });
  module.def("learn", [](Engine& engine, const std::vector<Clip>& clips,
                         const SettingTexts& settings, int rate) {
    return parts_of(without_gil(
        engine, [&] { return learn(engine, audio_from(clips), settings_from(settings), rate); }));
  });
  module.def("learn_files", learn_files);
  module.def("read_dictionary",
             [](const std::filesystem::path& path) { return parts_of(read_dictionary(path)); });
  module.def("write_dictionary",
             [](const std::filesystem::path& path, const DictionaryParts& parts) {
               write_dictionary(path, dictionary_from(parts));
             });
}

}  // namespace unweave::python
