#include <array>

#include "host/io/midi/midi.hpp"

namespace unweave {
namespace {

// As a musician would call a stem, so the variants of one instrument share a name. Each row is one
// of General MIDI's families.
constexpr std::array<std::array<const char*, 8>, 16> kNames = {{
    {"piano", "piano", "piano", "piano", "electric_piano", "electric_piano", "harpsichord",
     "clavinet"},
    {"celesta", "glockenspiel", "music_box", "vibraphone", "marimba", "xylophone", "tubular_bells",
     "dulcimer"},
    {"organ", "organ", "organ", "organ", "reed_organ", "accordion", "harmonica", "bandoneon"},
    {"guitar", "guitar", "electric_guitar", "electric_guitar", "electric_guitar", "electric_guitar",
     "electric_guitar", "electric_guitar"},
    {"bass", "bass", "bass", "bass", "bass", "bass", "synth_bass", "synth_bass"},
    {"violin", "viola", "cello", "contrabass", "strings", "pizzicato", "harp", "timpani"},
    {"strings", "strings", "synth_strings", "synth_strings", "choir", "voice", "synth_voice",
     "orchestra_hit"},
    {"trumpet", "trombone", "tuba", "trumpet", "horn", "brass", "synth_brass", "synth_brass"},
    {"soprano_sax", "alto_sax", "tenor_sax", "baritone_sax", "oboe", "english_horn", "bassoon",
     "clarinet"},
    {"piccolo", "flute", "recorder", "pan_flute", "bottle", "shakuhachi", "whistle", "ocarina"},
    {"synth_lead", "synth_lead", "synth_lead", "synth_lead", "synth_lead", "synth_lead",
     "synth_lead", "synth_lead"},
    {"synth_pad", "synth_pad", "synth_pad", "synth_pad", "synth_pad", "synth_pad", "synth_pad",
     "synth_pad"},
    {"synth_effect", "synth_effect", "synth_effect", "synth_effect", "synth_effect", "synth_effect",
     "synth_effect", "synth_effect"},
    {"sitar", "banjo", "shamisen", "koto", "kalimba", "bagpipe", "fiddle", "shehnai"},
    {"bell", "agogo", "steel_drums", "woodblock", "taiko", "tom", "synth_drum", "cymbal"},
    {"effect", "effect", "effect", "effect", "effect", "effect", "effect", "effect"},
}};

}  // namespace

std::string instrument_name(int program) {
  return kNames.at(program / 8).at(program % 8);
}

}  // namespace unweave
