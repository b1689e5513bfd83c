#include "host/io/midi/events.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <map>

#include "unweave/error.hpp"

namespace unweave {
namespace {

using Kind = MidiEvent::Kind;

class Bytes {
 public:
  explicit Bytes(std::string_view bytes) : left_(bytes) {}

  bool is_empty() const { return left_.empty(); }
  std::string_view take(std::size_t count) {
    if (count > left_.size()) throw InputError("it is cut short");
    const std::string_view taken = left_.substr(0, count);
    left_.remove_prefix(count);
    return taken;
  }
  std::uint32_t big_endian(std::size_t count) {
    std::uint32_t number = 0;
    for (const char byte : take(count)) number = number << 8U | static_cast<unsigned char>(byte);
    return number;
  }
  int byte() { return static_cast<int>(big_endian(1)); }
  int data_byte() {
    const int value = byte();
    if (value > 0x7f) throw InputError("it is damaged: an event lacks its data");
    return value;
  }
  /// Seven bits in each of up to four bytes.
  std::uint32_t variable_length() {
    std::uint32_t number = 0;
    for (int i = 0; i < 4; ++i) {
      const std::uint32_t next = big_endian(1);
      number = number << 7U | (next & 0x7fU);
      if (next <= 0x7f) return number;
    }
    throw InputError("it is damaged: a number has over four bytes");
  }

 private:
  std::string_view left_;
};

/// Until `to_seconds`, the times of its events are ticks.
class Tracks {
 public:
  void read(Bytes bytes) {
    constexpr int kMeta = 0xff;
    constexpr int kEndOfTrack = 0x2f;
    const auto track = static_cast<int>(found_.names.size());
    found_.names.emplace_back();
    double tick = 0;
    for (int status = 0; !bytes.is_empty();) {
      tick += bytes.variable_length();
      const int first = bytes.byte();
      if (first == kMeta) {
        const int type = bytes.byte();
        if (type == kEndOfTrack) break;
        add_meta(tick, type, bytes.take(bytes.variable_length()));
      } else if (first == 0xf0 || first == 0xf7) {
        bytes.take(bytes.variable_length());
      } else {
        // Without a status byte, the last one holds.
        if (first > 0x7f) status = first;
        if (status == 0 || status >= 0xf0)
          throw InputError("it is damaged: an event is of no known kind");
        const int type = status / 16;
        const int number = first > 0x7f ? bytes.data_byte() : first;
        const int value = type == 0xc || type == 0xd ? 0 : bytes.data_byte();
        add_message(type, {tick, Kind::note_on, track, status % 16, number, value});
      }
    }
    found_.events.push_back({tick, Kind::end_of_track, track});
  }

  /// `division` is the header's: ticks in a beat, or SMPTE's frames in a second and ticks in those.
  MidiEvents to_seconds(int division) && {
    const bool has_beats = division < 0x8000;
    const int frames = 256 - division / 256;
    const double ticks = has_beats ? division : (frames == 29 ? 29.97 : frames) * (division % 256);
    if (ticks == 0) throw InputError("it is damaged: its header gives no unit of time");
    std::ranges::stable_sort(found_.events, {}, &MidiEvent::seconds);
    double per_tick = (has_beats ? 0.5 : 1) / ticks;
    double tick = 0;
    double seconds = 0;
    auto tempo = has_beats ? tempos_.begin() : tempos_.end();
    for (MidiEvent& event : found_.events) {
      for (; tempo != tempos_.end() && tempo->first <= event.seconds; ++tempo) {
        seconds += per_tick * (tempo->first - tick);
        tick = tempo->first;
        per_tick = tempo->second / ticks;
      }
      event.seconds = seconds + per_tick * (event.seconds - tick);
    }
    return std::move(found_);
  }

 private:
  void add_meta(double tick, int type, std::string_view data) {
    constexpr int kTrackName = 3;
    constexpr int kInstrumentName = 4;
    constexpr int kTempo = 0x51;
    std::string& name = found_.names.back();
    if ((type == kTrackName || type == kInstrumentName) && name.empty()) name = data;
    if (type != kTempo || data.size() != 3) return;
    if (const std::uint32_t microseconds = Bytes(data).big_endian(3); microseconds > 0)
      tempos_[tick] = 1e-6 * microseconds;
  }

  void add_message(int type, MidiEvent event) {
    constexpr int kPedal = 64;
    constexpr int kAllSoundOff = 120;
    constexpr int kAllNotesOff = 123;
    if (type == 8 || (type == 9 && event.value == 0)) {
      event.kind = Kind::note_off;
    } else if (type == 0xb && event.number == kPedal) {
      event.kind = Kind::pedal;
    } else if (type == 0xb && (event.number == kAllSoundOff || event.number == kAllNotesOff)) {
      event.kind = Kind::all_off;
    } else if (type == 0xc) {
      event.kind = Kind::program;
    } else if (type != 9) {
      return;
    }
    found_.events.push_back(event);
  }

  MidiEvents found_;
  std::map<double, double> tempos_;  ///< the seconds of a beat, from each tick on
};

}  // namespace

MidiEvents parse_midi_events(std::string_view bytes) {
  // An .rmi file has the same behind a RIFF header.
  constexpr std::size_t kRiffHeader = 20;
  if (bytes.size() > kRiffHeader && bytes.starts_with("RIFF") && bytes.substr(8, 4) == "RMID")
    bytes.remove_prefix(kRiffHeader);
  if (!bytes.starts_with("MThd")) throw InputError("it is not a MIDI file");
  Bytes file(bytes.substr(4));
  Bytes header(file.take(file.big_endian(4)));
  if (const std::uint32_t type = header.big_endian(2); type > 1)
    throw InputError(fmt::format("it is a MIDI file of type {}; save it as type 0 or 1", type));
  Tracks tracks;
  for (std::uint32_t left = header.big_endian(2); left > 0;) {
    const bool is_track = file.take(4) == "MTrk";
    const Bytes chunk(file.take(file.big_endian(4)));
    if (!is_track) continue;
    tracks.read(chunk);
    --left;
  }
  return std::move(tracks).to_seconds(static_cast<int>(header.big_endian(2)));
}

}  // namespace unweave
