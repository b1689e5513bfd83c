#pragma once

#include <fmt/format.h>

#include "host/io/audio/convert.hpp"
#include "host/io/lists/lines.hpp"
#include "tests/host/corpus_fixture.hpp"
#include "tests/host/room_fixture.hpp"

namespace unweave {

/// Three speakers, each of whom starts before the last has ended.
inline std::vector<Turn> three_speakers() {
  return {{"ann", 0.5, 3}, {"bob", 2, 5}, {"cy", 4, 6.5}, {"ann", 6, 7.5}};
}

inline SyntheticRoom small_meeting(int microphones = 4) {
  return synthetic_meeting(kRate, Index{8} * kRate, three_speakers(), microphones);
}

inline std::string rttm_of(const std::string& recording, const std::vector<Turn>& turns) {
  std::string text;
  for (const auto& [speaker, start, end] : turns)
    text += fmt::format("SPEAKER {} 1 {} {} <NA> <NA> {} <NA> <NA>\n", recording, start,
                        end - start, speaker);
  return text;
}

inline Audio channel_in(const Audio& audio, Index channel) {
  return picked_channels(audio, std::vector{channel});
}

/// in/m.wav and its turns in m.rttm, with a job for them.
class MeetingCorpus : public Corpus {
 protected:
  MeetingCorpus() {
    std::filesystem::create_directory(folder / "in");
    write_audio(folder / "in/m.wav", room.mixture);
    job.settings = {};
    job.inputs = {folder / "in"};
    job.rttm = folder / "m.rttm";
    write_bytes(job.rttm, rttm_of("m", three_speakers()));
    job.notice = [this](const std::string& text) { notices += text + "\n"; };
  }

  Counts run_rttm(const std::string& text) {
    write_bytes(job.rttm, text);
    return run();
  }

  /// The rows of an output list, which may be gzipped.
  Names rows_of(const std::string& file) const {
    Lines lines(out / file);
    Names rows;
    while (const std::optional<Line> line = lines.next()) rows.push_back(line->text);
    return rows;
  }

  SyntheticRoom room = small_meeting();
  std::string notices;
};

}  // namespace unweave
