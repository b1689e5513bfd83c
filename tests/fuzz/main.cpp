// libFuzzer's entry point. scripts/fuzz builds and runs it.
#include <cstdint>
#include <cstdlib>

#include "tests/fuzz/targets.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's own name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const std::string_view kTarget = std::getenv("UNWEAVE_FUZZ_TARGET");
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  if (kTarget == "audio") {
    unweave::fuzz_audio_header(bytes);
  } else if (kTarget == "rttm") {
    unweave::fuzz_rttm(bytes);
  } else if (kTarget == "midi") {
    unweave::fuzz_midi(bytes);
  } else if (kTarget == "record") {
    unweave::fuzz_record(bytes);
  } else {
    unweave::fuzz_list(kTarget, bytes);
  }
  return 0;
}
