// The notes of a piece, which guide its separation. docs/scores.md says how.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace unweave {

struct Note {
  double start = 0;   ///< in seconds
  double end = 0;     ///< when it stops sounding, which a pedal may put off
  int pitch = 60;     ///< as in MIDI, where 69 is 440 Hz; of drums, which one
  int velocity = 80;  ///< from 1 to 127

  bool operator==(const Note&) const = default;
};

/// What one stem plays.
struct Part {
  std::string name;
  std::vector<Note> notes = {};
  int program = 40;  ///< of General MIDI, from 0. It tells whether notes die away.
  bool is_drums = false;

  bool operator==(const Part&) const = default;
};

using MusicScore = std::vector<Part>;

/// From a Standard MIDI File of type 0 or 1. Throws InputError, which names the file and the cause.
MusicScore read_score(const std::filesystem::path& path);

/// A MIDI file of type 1, with a track for each part and a tick of a millisecond. Throws InputError
/// for a note that MIDI cannot hold.
std::string midi_bytes(const MusicScore& score);

}  // namespace unweave
