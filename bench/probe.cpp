// probe voice|components|company MIXTURE: writes MIXTURE.safetensors, with all that `speech` weighs
// in it, the components that `auto` groups, or what tells one talker from several.
// bench/calibration fits the weights to that.
#include <iostream>

#include "host/core/backends.hpp"
#include "host/io/storage/safetensors.hpp"
#include "host/methods/common/loading.hpp"
#include "host/methods/nmf/effort.hpp"
#include "host/methods/rooms/company.hpp"
#include "host/methods/speech/feature_names.hpp"
#include "host/methods/speech/voice.hpp"
#include "host/methods/speech/voiceless.hpp"

namespace unweave {
namespace {

Array array_of(const std::string& name, const Matrix& matrix) {
  return {name, {matrix.rows, matrix.cols}, matrix.values};
}

void keep(Backend& backend, const std::string& name, const Batch& batch, Safetensors& file) {
  const std::vector<Matrix> items = backend.download(batch);
  for (std::size_t i = 0; i < items.size(); ++i)
    file.arrays.push_back(array_of(name + "/" + std::to_string(i), items[i]));
}

void keep_speech_features(Backend& backend, const Voices& voices, Safetensors& file) {
  const Matrix speech_features = backend.download(voices.speech_features).front();
  for (Index row = 0; row < speech_feature::kOne; ++row) {
    file.arrays.push_back({"speech_features/" + std::string(kSpeechFeatureNames[row]),
                           {1, speech_features.cols},
                           {speech_features.row(row), speech_features.row(row + 1)}});
  }
}

Mixtures loaded(Engine& engine, const Audio& audio) {
  const AudioSource source = view_of(audio);
  const IndexRange all{0, audio.frames()};
  Mixtures mixtures =
      load_mixtures(*engine.state().backend, engine.state().workers, {{&source, {all, all}}});
  return mixtures.with_signals(mixtures.signals);
}

Safetensors measure_voice(Engine& engine, const Audio& audio, Resolver& settings) {
  const Mixtures mixtures = without_offsets(loaded(engine, audio));
  Backend& backend = mixtures.backend;
  const Framing framing = kVoiceFraming.at(audio.sample_rate);
  const Shape shape{framing.frames(audio.frames()),
                    pooled_bands(framing, audio.sample_rate).size()};
  Safetensors file;
  const auto keep_bin_feature = [&](const BinFeature& bin_feature) {
    const Batch values = backend.zeros({shape});
    backend.add_evidence(bin_feature.in_favour, bin_feature.against, bin_feature.leak,
                         backend.filled({{1, 1}}, 1), values);
    file.arrays.push_back(
        array_of(std::string("bin_features/") + bin_feature.name, backend.download(values)[0]));
  };
  const FittedNmf nmf = fit_nmf(mixtures, take_nmf(settings, kSpeechModel, kUpdates));
  const Voices voices = find_voices(mixtures, nmf, framing, 1, keep_bin_feature);
  keep_speech_features(backend, voices, file);
  keep(backend, "templates", nmf.fitted.model.templates, file);
  keep(backend, "activations", nmf.fitted.model.activations, file);
  const Matrix clip_features = backend.download(voices.clip_features).front();
  for (Index i = clip_feature::kOne + 1; i < clip_feature::kCount; ++i)
    file.arrays.push_back(
        {"clip_features/" + std::string(kClipFeatureNames[i]), {1}, {clip_features(0, i)}});
  for (std::size_t n = 0; n < kVoicelessWindows.size(); ++n) {
    const Matrix by_feature = backend.download(backend.by_bin(voices.by_second[n], 1)).front();
    for (Index i = clip_feature::kGlide; i <= clip_feature::kVoiceDb; ++i)
      file.arrays.push_back({"by_second/" + std::to_string(kVoicelessWindows[n]) + "/" +
                                 std::string(kClipFeatureNames[i]),
                             {by_feature.cols},
                             {by_feature.row(i), by_feature.row(i + 1)}});
  }
  return file;
}

Safetensors measure_components(Engine& engine, const Audio& audio, Resolver& settings) {
  const Mixtures mixtures = without_offsets(loaded(engine, audio));
  const FittedNmf nmf =
      fit_nmf(mixtures, take_nmf(settings, usual_config(kPooledRestarts), kUpdates));
  const Model& model = nmf.fitted.model;
  Safetensors file;
  keep(mixtures.backend, "templates",
       remap(mixtures.backend, model.templates, nmf.analysis.bands.to_bins), file);
  keep(mixtures.backend, "activations", model.activations, file);
  const Framing framing = kVoiceFraming.at(audio.sample_rate);
  keep_speech_features(mixtures.backend, find_voices(mixtures, nmf, framing, 1), file);
  file.arrays.push_back(array_of("features", mixtures.backend.download(nmf.features).front()));
  return file;
}

Safetensors measure_company(Engine& engine, const Audio& audio, Resolver& settings) {
  const Mixtures clip = loaded(engine, audio);
  const FirstPass pass{clip.shape(0), clip};
  const ByArray array = take_array(settings);
  const ChannelAnalyses analyses = array.analyze(pass, "probe");
  const std::vector<NamedFeatures> features =
      company_features(clip, analyses, array.seat(pass, analyses));
  Safetensors file;
  for (const auto& [name, value] : features.front())
    file.arrays.push_back({name, {1}, {static_cast<float>(value)}});
  return file;
}

}  // namespace
}  // namespace unweave

int main(int count, char** arguments) try {
  if (count != 3)
    throw std::invalid_argument("it takes voice, components or company, and one audio file");
  const std::string what = arguments[1];
  const auto measure = what == "voice"     ? unweave::measure_voice
                       : what == "company" ? unweave::measure_company
                                           : unweave::measure_components;
  const std::string path = arguments[2];
  unweave::Engine engine({.backend = "cpu", .threads = 1});
  const unweave::Settings none;
  unweave::Resolver settings(none, "probe");
  unweave::write_safetensors(path + ".safetensors",
                             measure(engine, unweave::read_audio(path), settings));
  return 0;
} catch (const std::exception& error) {
  std::cerr << "probe: " << error.what() << '\n';
  return 1;
}
