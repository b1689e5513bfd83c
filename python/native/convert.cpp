#include "python/native/bindings.hpp"

namespace unweave::python {

std::vector<Turn> turns_from(const std::vector<TurnParts>& parts) {
  std::vector<Turn> turns;
  turns.reserve(parts.size());
  for (const auto& [speaker, start, end] : parts)
    turns.push_back({{speaker.c_str(), speaker.size()}, start, end});
  return turns;
}

nb::list list_of(const std::vector<Turn>& turns) {
  return to_list(turns, [](const Turn& turn) {
    return nb::make_tuple(to_text(turn.speaker), turn.start, turn.end);
  });
}

Audio audio_from(const Clip& clip) {
  const auto& [samples, rate] = clip;
  return {
      rate, static_cast<int>(samples.shape(1)), {samples.data(), samples.data() + samples.size()}};
}

std::vector<Audio> audio_from(const std::vector<Clip>& clips) {
  std::vector<Audio> all(clips.size());
  for (std::size_t i = 0; i < clips.size(); ++i) all[i] = audio_from(clips[i]);
  return all;
}

std::vector<Stem> stems_from(const NamedClips& clips) {
  std::vector<Stem> stems;
  stems.reserve(clips.size());
  for (const auto& [name, clip] : clips) stems.push_back({name, audio_from(clip)});
  return stems;
}

Dictionary dictionary_from(const DictionaryParts& parts) {
  const auto& [name, rate, window, hop, templates] = parts;
  return {name,
          rate,
          window,
          hop,
          static_cast<std::int64_t>(templates.shape(0)),
          {templates.data(), templates.data() + templates.size()}};
}

Settings settings_from(const SettingTexts& texts) {
  Settings settings;
  for (const auto& [name, text] : texts.first) parse_setting(settings, name, text);
  for (const DictionaryParts& parts : texts.second)
    settings.dictionaries.push_back(dictionary_from(parts));
  return settings;
}

nb::str to_text(const std::string& text) {
  PyObject* decoded = PyUnicode_DecodeFSDefaultAndSize(text.data(), std::ssize(text));
  if (decoded == nullptr) throw nb::python_error();
  return nb::steal<nb::str>(decoded);
}

}  // namespace unweave::python
