#include <array>

#include "host/system/names.hpp"
#include "unweave/audio.hpp"

namespace unweave {

AudioFormat parse_audio_format(const std::string& container,
                               const std::optional<std::string>& bits) {
  constexpr std::array kTypes = {SampleType::int16, SampleType::int24, SampleType::float32};
  const bool flac = index_of_choice({"wav", "flac"}, container, "--format") == 1;
  const std::string type = bits.value_or(flac ? "24" : "float");
  return {flac ? Container::flac : Container::wav,
          kTypes[index_of_choice({"16", "24", "float"}, type, "--bits")]};
}

}  // namespace unweave
