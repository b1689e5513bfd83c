// A score as a MIDI file, and as a table.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "host/io/midi/midi.hpp"
#include "host/system/cells.hpp"

namespace unweave {
namespace {

std::string big_endian(std::uint64_t number, int count) {
  std::string bytes(count, 0);
  for (int i = count - 1; i >= 0; --i, number /= 256) bytes[i] = static_cast<char>(number % 256);
  return bytes;
}

std::string variable_length(std::uint64_t number) {
  std::string bytes = big_endian(number % 128, 1);
  while ((number /= 128) > 0) bytes += big_endian(128 + number % 128, 1);
  return {bytes.rbegin(), bytes.rend()};
}

std::string chunk(const std::string& kind, const std::string& data) {
  return kind + big_endian(data.size(), 4) + data;
}

/// At the time of the event before it.
std::string meta_event(int type, const std::string& data) {
  return big_endian(0xff00 + type, 3) + variable_length(data.size()) + data;
}

std::string track_of(const Part& part, int channel) {
  // Each is a tick and a message. At one tick, a note's end sorts before another's start.
  std::vector<std::pair<std::int64_t, int>> events;
  for (const Note& note : part.notes) {
    const std::int64_t start = std::llround(1000 * note.start);
    const int key = 0x10000 * channel + 0x100 * note.pitch;
    events.emplace_back(start, 0x900000 + key + note.velocity);
    events.emplace_back(std::max<std::int64_t>(std::llround(1000 * note.end), start + 1),
                        0x800000 + key);
  }
  std::ranges::sort(events);
  std::string data =
      meta_event(3, part.name) + big_endian(0xc000 + 0x100 * channel + part.program, 3);
  std::int64_t now = 0;
  for (const auto& [tick, message] : events) {
    data += variable_length(tick - now) + big_endian(message, 3);
    now = tick;
  }
  return chunk("MTrk", data + meta_event(0x2f, ""));
}

}  // namespace

std::string midi_bytes(const MusicScore& score) {
  constexpr int kTicksInBeat = 500;
  check_parts(score);
  std::string bytes =
      chunk("MThd",
            big_endian(1, 2) + big_endian(score.size() + 1, 2) + big_endian(kTicksInBeat, 2)) +
      chunk("MTrk", meta_event(0x51, big_endian(1000ULL * kTicksInBeat, 3)) + meta_event(0x2f, ""));
  int pitched = 0;
  for (const Part& part : score) {
    const int number = part.is_drums ? 0 : pitched++ % 15;
    bytes +=
        track_of(part, part.is_drums ? kDrumChannel : number + (number >= kDrumChannel ? 1 : 0));
  }
  return bytes;
}

std::string note_table(const MusicScore& score) {
  std::vector<std::pair<Note, const Part*>> rows;
  for (const Part& part : score) {
    for (const Note& note : part.notes) rows.emplace_back(note, &part);
  }
  std::ranges::stable_sort(rows, {}, [](const auto& row) { return row.first.start; });
  std::string text = "start\tend\tpart\tpitch\tvelocity\n";
  for (const auto& [note, part] : rows) {
    text += fmt::format("{:.3f}\t{:.3f}\t{}\t{}\t{}\n", note.start, note.end,
                        cell_text(kept_as_text(part->name), '\t'), note.pitch, note.velocity);
  }
  return text;
}

}  // namespace unweave
