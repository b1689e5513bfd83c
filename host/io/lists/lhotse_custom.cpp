// The further recordings of a Lhotse cut, such as its clean target.
#include <fmt/format.h>

#include "host/io/lists/manifests.hpp"

namespace unweave {
namespace {

std::string shell_word(const std::string& text) {
  std::string word = "'";
  for (const char c : text) word += c == '\'' ? "'\\''" : std::string(1, c);
  return word + "'";
}

/// The product of its changes of speed.
double speed_of(const Json& recording) {
  double speed = 1;
  for (const Json& transform : recording.value("transforms", Json::array())) {
    const std::string name = transform.at("name");
    if (name == "Speed" || name == "Tempo")
      speed *= transform.at("kwargs").at("factor").get<double>();
  }
  return speed;
}

/// Of its files, before any resampling.
double stored_rate(const Json& recording) {
  for (const Json& transform : recording.value("transforms", Json::array())) {
    if (transform.at("name") == "Resample")
      return transform.at("kwargs").at("source_sampling_rate");
  }
  return recording.at("sampling_rate");
}

void cut_recording(Json& recording, double start, double duration) {
  const double frames_in_second = stored_rate(recording) * speed_of(recording);
  const auto first = std::llround(start * frames_in_second);
  const std::string trim =
      fmt::format(" -af atrim=start_sample={}:end_sample={} -c:a pcm_f32le -f wav -", first,
                  first + std::llround(duration * frames_in_second));
  for (Json& source : recording.at("sources")) {
    const std::string text = source.at("source");
    const std::string type = source.at("type");
    source["source"] = type == "command"
                           ? fmt::format("({}) | ffmpeg -v error -i -{}", text, trim)
                           : fmt::format("ffmpeg -nostdin -v error -i {}{}{}",
                                         type == "file" ? "file:" : "", shell_word(text), trim);
    source["type"] = "command";
  }
  recording["num_samples"] = std::llround(duration * recording.at("sampling_rate").get<double>());
  recording["duration"] = duration;
}

}  // namespace

void cut_custom_recordings(Json& cut, double start, double duration) {
  if (start <= 0 || !cut.contains("custom") || !cut["custom"].is_object()) return;
  Json& custom = cut["custom"];
  for (const auto& field : custom.items()) {
    if (!is_lhotse(field.value()) || custom.value(field.key() + "_unaligned", Json(false)) == true)
      continue;
    try {
      Json part = field.value();
      cut_recording(part, start, duration);
      field.value() = std::move(part);
    } catch (const Json::exception&) {
      continue;  // Lhotse cannot load it either
    }
  }
}

}  // namespace unweave
