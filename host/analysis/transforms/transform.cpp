#include "host/analysis/transforms/transform.hpp"

#include <fmt/format.h>

#include "host/analysis/transforms/auditory_bank.hpp"
#include "host/analysis/transforms/cosine_packets.hpp"
#include "host/analysis/transforms/framing.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

bool is_bank(const std::string& name) {
  return name == "erb" || name == "bark";
}

Transform stft_transform(const Framing& framing) {
  return [framing](Backend& backend, const Batch& signals, const Edit& edit,
                   const std::vector<Shape>& shapes) {
    return backend.istft(edit.outputs(backend.stft(signals, framing)), framing, shapes);
  };
}

}  // namespace

const std::vector<std::string>& transform_names() {
  static const std::vector<std::string> kNames = {"stft", "mdct", "cp1", "cp2", "erb", "bark"};
  return kNames;
}

Transform choose_transform(const Settings& settings, int sample_rate) {
  const std::string name = settings.transform.value_or("stft");
  if (name == "stft") {
    const bool paper = settings.preset == "paper";
    return stft_transform(choose_framing(settings, sample_rate,
                                         {.hops_per_window = paper ? 2 : 4, .hamming = paper}));
  }
  if (is_bank(name)) {
    return auditory_transform(name == "erb" ? Scale::erb : Scale::bark,
                              settings.bands.value_or(257), sample_rate);
  }
  const Index block =
      settings.window.value_or(fast_size_near((name == "cp1" ? 0.032 : 0.064) * sample_rate));
  return name == "mdct" ? mdct_transform(block) : packet_transform(block);
}

void check_transform(const Settings& settings) {
  const std::string name = settings.transform.value_or("stft");
  const auto refuse = [&](const char* flag) {
    throw UsageError(fmt::format("{} does not apply to --transform {}", flag, name));
  };
  if (settings.bands && !is_bank(name)) refuse("--bands");
  if (name == "stft") return;
  if (settings.hop) refuse("--hop");
  if (settings.window && is_bank(name)) refuse("--window");
  if (settings.window.value_or(0) % 2 != 0)
    throw UsageError(
        fmt::format("--window must be even for --transform {}, not {}", name, *settings.window));
}

}  // namespace unweave
