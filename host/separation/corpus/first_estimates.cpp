#include "host/separation/corpus/first_estimates.hpp"

#include "host/io/audio/check.hpp"
#include "host/system/files.hpp"
#include "host/system/names.hpp"

namespace unweave {
namespace {

Samples decoded(const std::filesystem::path& path, Index frames, Index most_bytes,
                const Spooling& spooling, Hasher& hasher) {
  constexpr Index kSamplesAtOnce = 1 << 16;
  AudioReader reader(path, spooling);
  Samples samples(reader.read(0));
  samples.make_room(std::min(most_bytes, frames * reader.channels() * Index{sizeof(float)}),
                    spooling.folder);
  for (Audio piece; !(piece = reader.read(kSamplesAtOnce / reader.channels())).samples.empty();
       spooling.patience(0)) {
    try {
      check_audio(piece, samples.shape().frames);
    } catch (const InputError& error) {
      fail_on(path, error.what());
    }
    hasher.add(piece.samples.data(), piece.samples.size() * sizeof(float));
    samples.append(piece);
  }
  return samples;
}

}  // namespace

std::vector<FirstEstimate> decode_estimates(const Input& input, AudioShape shape, Index most_bytes,
                                            const Spooling& spooling, Hasher& hasher) {
  check_estimate_names(names_of(input.estimates));
  std::vector<FirstEstimate> estimates;
  for (const auto& [name, path] : input.estimates) {
    hasher.add(name.c_str(), name.size() + 1);
    const auto samples = std::make_shared<const Samples>(
        decoded(path, shape.frames, most_bytes / std::ssize(input.estimates), spooling, hasher));
    check_estimate(path, samples->shape(), shape);
    estimates.push_back({name, [samples](IndexRange range) { return samples->read(range); }});
  }
  return estimates;
}

}  // namespace unweave
