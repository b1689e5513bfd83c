#pragma once

#include <filesystem>

#include "tests/host/separating_fixture.hpp"

namespace unweave {

/// Five sentences from LibriVox, with an offset, a flat voice and few pauses.
class RecordedSpeech : public Separating {
 protected:
  void SetUp() override {
    if (!std::filesystem::exists(folder)) GTEST_SKIP() << "it takes pocketsphinx-testdata";
    for (const std::string number : {"0870", "0880", "0890", "0920", "0930"})
      clips.push_back(
          read_audio(folder + "sense_and_sensibility_01_austen_64kb-" + number + ".wav"));
  }

  /// The first so many, one after another.
  std::vector<float> sentences(std::size_t count) const {
    std::vector<float> all;
    for (std::size_t n = 0; n < count; ++n)
      std::ranges::copy(clips[n % clips.size()].samples, std::back_inserter(all));
    return all;
  }

  static constexpr int kSpeechRate = 16000;
  const std::string folder = "/usr/share/pocketsphinx/test/data/librivox/";
  std::vector<Audio> clips;
};

}  // namespace unweave
