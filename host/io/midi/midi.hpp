// Standard MIDI Files, and scores from any source.
#pragma once

#include <string_view>

#include "unweave/score.hpp"

namespace unweave {

constexpr int kDrumChannel = 9;

/// Throws InputError with the cause.
MusicScore parse_midi(std::string_view bytes);

/// Throws InputError unless its notes are in range, and its parts can be stems.
void check_parts(const MusicScore& score);
/// The same, and unless it has notes and lasts four hours at most.
void check_score(const MusicScore& score);

/// The name of a program of General MIDI.
std::string instrument_name(int program);

/// With a header, and a row for each note, by their starts. Cells are parted by tabs.
std::string note_table(const MusicScore& score);

}  // namespace unweave
