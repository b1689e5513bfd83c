// speech_cues MIXTURE: writes MIXTURE.safetensors, with all that `speech` weighs in it.
// bench/trust fits the weights to that.
#include <iostream>

#include "host/core/backends.hpp"
#include "host/io/storage/safetensors.hpp"
#include "host/methods/shared/voice.hpp"
#include "host/separation/driver/driver.hpp"

namespace unweave {
namespace {

Array array_of(const std::string& name, const Matrix& matrix) {
  return {name, {matrix.rows, matrix.cols}, matrix.values};
}

Safetensors measure(Engine& engine, const Audio& audio) {
  const Audio* clip = &audio;
  const Mixtures mixtures = without_offsets(upload_clips(engine.state(), {&clip, 1}));
  Backend& backend = mixtures.backend;
  const Framing framing = choose_framing({}, audio.sample_rate, kVoiceFraming);
  const Shape shape{framing.frames(audio.frames()),
                    pooled_bands(framing, audio.sample_rate).size()};
  Safetensors file;
  const auto keep = [&](const std::string& name, const Batch& batch) {
    const std::vector<Matrix> items = backend.download(batch);
    for (std::size_t i = 0; i < items.size(); ++i)
      file.arrays.push_back(array_of(name + "/" + std::to_string(i), items[i]));
  };
  const auto keep_traits = [&](const std::vector<std::vector<Signs>>& traits) {
    for (const auto& [name, unused] : traits[0][0]) {
      Matrix row(1, std::ssize(traits[0]));
      for (Index k = 0; k < row.cols; ++k) row(0, k) = static_cast<float>(traits[0][k].at(name));
      file.arrays.push_back(array_of("traits/" + name, row));
    }
  };
  const auto keep_cue = [&](const Cue& cue) {
    const Batch values = backend.zeros({shape});
    backend.add_evidence(cue.in_favour, cue.against, cue.leak, {1}, values);
    file.arrays.push_back(array_of(std::string("cues/") + cue.name, backend.download(values)[0]));
  };
  const FittedNmf nmf = fit_nmf(mixtures, {}, speech_config());
  const Voices voices = find_voices(mixtures, nmf, framing, {}, 1, {keep_traits, keep_cue});
  keep("templates", nmf.fitted.model.templates);
  keep("activations", nmf.fitted.model.activations);
  for (const auto& [name, value] : voices.signs[0])
    file.arrays.push_back({"signs/" + name, {1}, {static_cast<float>(value)}});
  return file;
}

}  // namespace
}  // namespace unweave

int main(int count, char** arguments) try {
  if (count != 2) throw std::invalid_argument("it takes one audio file");
  const std::string path = arguments[1];
  unweave::Engine engine({.backend = "cpu", .threads = 1});
  unweave::write_safetensors(path + ".safetensors",
                             unweave::measure(engine, unweave::read_audio(path)));
  return 0;
} catch (const std::exception& error) {
  std::cerr << "speech_cues: " << error.what() << '\n';
  return 1;
}
