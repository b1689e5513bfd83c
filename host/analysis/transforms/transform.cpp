#include "host/analysis/transforms/transform.hpp"

#include "host/analysis/transforms/auditory_bank.hpp"
#include "host/analysis/transforms/cosine_packets.hpp"

namespace unweave {

const std::vector<std::string>& transform_names() {
  static const std::vector<std::string> kNames = {"stft", "mdct", "cp1", "cp2", "erb", "bark"};
  return kNames;
}

Transform TransformChoice::at(int sample_rate) const {
  if (is_bank())
    return auditory_transform(name == "erb" ? Scale::erb : Scale::bark, bands, sample_rate);
  const Index block = framing.window_at(sample_rate);
  if (name != "stft") return name == "mdct" ? mdct_transform(block) : packet_transform(block);
  return [own = framing.at(sample_rate)](Backend& backend, const Batch& signals, const Edit& edit,
                                         const std::vector<Shape>& shapes) {
    return backend.istft(edit.outputs(backend.stft(signals, own)), own, shapes);
  };
}

}  // namespace unweave
