#include "host/corpus/output/job_settings.hpp"

#include "host/methods/table.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// "2" has always stood for no --sources, so this does for the flag where it means something else.
constexpr const char* kExactlyTwo = "exactly 2";

}  // namespace

SettingTexts given_settings(const CorpusJob& job) {
  const Settings& settings = job.settings;
  const Method& method = method_for(settings);
  SettingTexts texts = texts_of(settings);
  texts.emplace("method", method.name);
  if (method.guide == Guide::none) {
    texts.emplace("seed", "0");
    if (!settings.angles && settings.dictionaries.size() <= 2) texts.emplace("sources", "2");
  }
  if (settings.diarize == false) texts.erase("diarize");
  if (!job.align && job.join_channels) texts["align"] = "false";
  if ((method.judges_sources || settings.diarize == true) && settings.sources == 2)
    texts["sources"] = kExactlyTwo;
  if (job.sample_rate != 0) texts["rate"] = std::to_string(job.sample_rate);
  if (settings.mono == false) texts.erase("mono");
  if (settings.save_factors == false) texts.erase("save-factors");
  if (settings.dereverb == (method.guide == Guide::turns)) texts.erase("dereverb");
  if (job.only_diarize) {
    texts["method"] = kOnlyDiarize;
    return texts;
  }
  const SampleType type = job.format.sample_type;
  texts["format"] = job.format.container == Container::flac ? "flac" : "wav";
  texts["bits"] = type == SampleType::float32 ? "float" : type == SampleType::int16 ? "16" : "24";
  if (job.turns) texts["turns"] = "true";
  return texts;
}

bool JobSettings::are_those_of(const Record& record) const {
  SettingTexts then = record.given;
  // Version 1 did not tell the two apart.
  if (record.is_of_earlier_release && then.contains("sources") && then["sources"] == "2" &&
      given.contains("sources") && given.at("sources") == kExactlyTwo)
    then["sources"] = kExactlyTwo;
  return then == given || resolved(then, record) == in_effect(record);
}

SettingTexts JobSettings::resolved(const SettingTexts& flags, const Record& record) const {
  if (record.method == kOnlyDiarize) return flags;
  const std::lock_guard lock(mutex_);
  const auto [known, is_new] = known_.try_emplace({flags, record.method, record.shape.sample_rate});
  if (!is_new) return known->second;
  try {
    Settings settings;
    SettingTexts texts;
    for (const auto& [name, text] : flags) {
      if (contains({"format", "bits", "turns", "dictionary", "rate", "align"}, name)) {
        texts[name] = text;
      } else if (!contains({"seed=0", "sources=2"},
                           (name + '=').append(text))) {  // these stand for any method
        parse_setting(settings, name, text == kExactlyTwo ? "2" : text);
      }
    }
    // Others than the job's differ in their text anyway.
    if (texts.contains("dictionary")) settings.dictionaries = dictionaries_;
    texts.merge(Configuration(settings).in_effect(record.method, record.shape.sample_rate));
    return known->second = texts;
  } catch (const UsageError&) {
    return {};
  }
}

}  // namespace unweave
