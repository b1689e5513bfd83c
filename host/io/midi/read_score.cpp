// From a MIDI file's events to parts and their notes.
#include <fcntl.h>
#include <fmt/format.h>

#include <array>
#include <deque>
#include <map>
#include <set>

#include "host/io/midi/events.hpp"
#include "host/io/midi/midi.hpp"
#include "host/system/descriptor.hpp"
#include "host/system/files.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

using Kind = MidiEvent::Kind;
using Place = std::pair<int, int>;  ///< a track and a channel

constexpr std::size_t kMostParts = 64;
constexpr double kLeastNoteSeconds = 0.02;
constexpr int kMostHours = 4;
/// As many milliseconds as one step of a MIDI file can hold.
constexpr double kLatestSeconds = 268'000;

/// Plays the events, as a synthesiser would.
class Player {
 public:
  void play(const MidiEvent& event) {
    Channel& channel = channels_.at(event.channel);
    const Place place(event.track, event.channel);
    if (event.kind == Kind::program) {
      channel.program = programs_[place] = event.number;
    } else if (event.kind == Kind::note_on) {
      strike(event, channel, place);
    } else if (event.kind == Kind::note_off) {
      std::deque<Note*>& down = channel.down[{event.track, event.number}];
      if (down.empty()) return;
      down.front()->end = event.seconds;
      if (channel.has_pedal) channel.ringing.emplace(event.number, down.front());
      down.pop_front();
    } else if (event.kind == Kind::pedal) {
      channel.has_pedal = event.value >= 64;
      if (!channel.has_pedal) damp(channel, event.seconds);
    } else if (event.kind == Kind::all_off) {
      lift(channel, event);
    } else {
      for (Channel& own : channels_) lift(own, event);
    }
  }

  /// By their places. Their names are empty.
  std::map<Place, Part> parts_at(double end) {
    for (Channel& channel : channels_) damp(channel, end);
    for (auto& [place, part] : parts_) {
      for (Note note : notes_[place]) {
        // Drums are often written with no length.
        note.end = std::max(note.end, note.start + kLeastNoteSeconds);
        part.notes.push_back(note);
      }
    }
    return parts_;
  }

 private:
  struct Channel {
    int program = 0;
    bool has_pedal = false;
    std::map<std::pair<int, int>, std::deque<Note*>> down;  ///< by track and pitch
    std::multimap<int, Note*> ringing;                      ///< by pitch
  };

  void strike(const MidiEvent& event, Channel& channel, Place place) {
    const int program = programs_.contains(place) ? programs_[place] : channel.program;
    parts_.try_emplace(place, Part{"", {}, program, event.channel == kDrumChannel});
    if (parts_.size() > kMostParts)
      throw InputError(fmt::format("it has more than {} parts", kMostParts));
    while (const auto struck_again = channel.ringing.extract(event.number))
      struck_again.mapped()->end = event.seconds;
    channel.down[{event.track, event.number}].push_back(
        &notes_[place].emplace_back(Note{event.seconds, event.seconds, event.number, event.value}));
  }

  static void damp(Channel& channel, double seconds) {
    for (const auto& [pitch, note] : std::exchange(channel.ringing, {})) note->end = seconds;
  }

  /// Ends the notes that the event's track holds down.
  static void lift(Channel& channel, const MidiEvent& event) {
    auto key = channel.down.lower_bound({event.track, 0});
    for (; key != channel.down.end() && key->first.first == event.track;
         key = channel.down.erase(key)) {
      for (Note* note : key->second) note->end = event.seconds;
    }
  }

  std::array<Channel, 16> channels_;
  std::map<Place, int> programs_;
  std::map<Place, Part> parts_;
  std::map<Place, std::deque<Note>> notes_;  ///< which keep their addresses
};

/// The standard has ASCII. Programs write UTF-8 today, and wrote Latin-1 before.
std::string readable(std::string_view name) {
  constexpr std::size_t kLongest = 80;
  name = trimmed(name.substr(0, name.find('\0')));
  std::string text;
  for (const bool is_latin = !is_utf8(name); const char c : name) {
    const auto byte = static_cast<unsigned char>(c);
    if (text.size() >= kLongest && (is_latin || byte / 64 != 2)) break;
    if (is_latin && byte > 0x7f) {
      text += {static_cast<char>(0xc0 + byte / 64), static_cast<char>(0x80 + byte % 64)};
    } else {
      text += c;
    }
  }
  return text;
}

}  // namespace

MusicScore parse_midi(std::string_view bytes) {
  const MidiEvents file = parse_midi_events(bytes);
  Player player;
  for (const MidiEvent& event : file.events) player.play(event);
  const std::map<Place, Part> parts =
      player.parts_at(file.events.empty() ? 0 : file.events.back().seconds);
  MusicScore score;
  Names names = {"remainder"};
  for (const auto& [place, part] : parts) {
    const auto shares_track = [&, own = place](const auto& other) {
      return other.first.first == own.first && other.first != own;
    };
    // A lone track has the name of the piece.
    std::string name = file.names.size() == 1 || std::ranges::any_of(parts, shares_track)
                           ? ""
                           : readable(file.names[place.first]);
    if (name.empty()) name = part.is_drums ? "drums" : instrument_name(part.program);
    score.emplace_back(part).name = names.emplace_back(unused_name(name, names));
  }
  check_score(score);
  return score;
}

void check_parts(const MusicScore& score) {
  if (score.size() > kMostParts)
    throw InputError(fmt::format("it has more than {} parts", kMostParts));
  std::set<std::string> names;
  for (const Part& part : score) {
    const std::string name = one_line(part.name);
    if (name.empty() || name == "remainder" || !names.insert(name).second)
      throw InputError(fmt::format("a part of it cannot be called '{}'", name));
    if (part.program < 0 || part.program > 127)
      throw InputError(fmt::format("the program of {} is not from 0 to 127", name));
    for (const Note& note : part.notes) {
      if (!(note.start >= 0) || !(note.end >= note.start) || note.end > kLatestSeconds)
        throw InputError(
            fmt::format("a note of {} cannot go from {} s to {} s", name, note.start, note.end));

      if (note.pitch < 0 || note.pitch > 127 || note.velocity < 1 || note.velocity > 127)
        throw InputError(
            fmt::format("a note of {} has a pitch or a velocity that MIDI lacks", name));
    }
  }
}

void check_score(const MusicScore& score) {
  for (const Part& part : score) {
    if (std::ranges::any_of(part.notes,
                            [](const Note& note) { return note.end > 3600 * kMostHours; }))
      throw InputError(fmt::format("it lasts more than {} hours", kMostHours));
  }
  check_parts(score);
  if (std::ranges::all_of(score, [](const Part& part) { return part.notes.empty(); }))
    throw InputError("it has no notes");
}

MusicScore read_score(const std::filesystem::path& path) {
  constexpr std::int64_t kMostMiB = 8;
  check_readable(path);
  try {
    const Descriptor file(path, O_RDONLY | O_NONBLOCK);
    if (file.size() > kMostMiB << 20)
      throw InputError(fmt::format("it is larger than a score may be: {} MiB", kMostMiB));
    return parse_midi(file.read_at(0, file.size()));
  } catch (const InputError& error) {
    fail_on(path, error.what());
  } catch (const std::system_error& error) {
    fail_on(path, error.code().message());
  }
}

}  // namespace unweave
