// The events of a Standard MIDI File that bear on a score.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace unweave {

struct MidiEvent {
  enum class Kind { note_on, note_off, pedal, all_off, program, end_of_track };

  double seconds = 0;
  Kind kind = Kind::note_on;
  int track = 0;
  int channel = 0;
  int number = 0;  ///< a pitch or a program
  int value = 0;   ///< a velocity or the pedal's position
};

struct MidiEvents {
  std::vector<MidiEvent> events;   ///< of all tracks, in the order of time
  std::vector<std::string> names;  ///< of each track, if it has one
};

/// Throws InputError with the cause.
MidiEvents parse_midi_events(std::string_view bytes);

}  // namespace unweave
