#include "host/corpus/inputs/first_estimates.hpp"

#include "host/io/audio/check.hpp"
#include "host/system/files.hpp"
#include "host/system/names.hpp"

namespace unweave {

std::vector<NamedAudio> decode_estimates(const Input& input, AudioShape shape, Index most_bytes,
                                         const Spooling& spooling, Hasher& hasher) {
  constexpr Index kSamplesAtOnce = 1 << 16;
  check_estimate_names(names_of(input.estimates));
  std::vector<NamedAudio> estimates;
  for (const auto& [name, path] : input.estimates) {
    hasher.add(name.c_str(), name.size() + 1);
    AudioReader reader(path, spooling);
    const auto samples = std::make_shared<SampleStore>(reader.read(0));
    samples->make_room(std::min(most_bytes / std::ssize(input.estimates),
                                shape.frames * reader.channels() * Index{sizeof(float)}),
                       spooling.folder);
    const NextFrames next = checked([&](Index frames) { return reader.read(frames); }, path);
    for (Audio piece; !(piece = next(kSamplesAtOnce / reader.channels())).samples.empty();
         spooling.on_wait(0)) {
      hasher.add(piece.samples.data(), piece.samples.size() * sizeof(float));
      samples->append(piece);
    }
    check_estimate(path, samples->shape(), shape);
    estimates.push_back(
        {name, {samples->shape(), [samples](IndexRange range) { return samples->read(range); }}});
  }
  return estimates;
}

}  // namespace unweave
