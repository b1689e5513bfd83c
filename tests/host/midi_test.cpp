// MIDI files as programs write them, byte by byte.
#include "host/io/midi/midi.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "host/system/names.hpp"
#include "tests/fuzz/targets.hpp"
#include "tests/support/checks.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

using Bytes = std::vector<int>;

std::string chunk(std::string kind, const Bytes& data) {
  for (const int byte :
       Bytes{0, 0, static_cast<int>(data.size() / 256), static_cast<int>(data.size() % 256)})
    kind += static_cast<char>(byte);
  for (const int byte : data) kind += static_cast<char>(byte);
  return kind;
}

/// With 100 ticks in a beat, so that one of them lasts 5 ms at first.
std::string file_of(const std::vector<Bytes>& tracks, int type = 1, int high = 0, int low = 100) {
  std::string bytes = chunk("MThd", {0, type, 0, static_cast<int>(tracks.size()), high, low});
  for (const Bytes& track : tracks) bytes += chunk("MTrk", track);
  return bytes;
}

Bytes named(const std::string& name, const Bytes& events) {
  Bytes track = {0, 0xff, 3, static_cast<int>(name.size())};
  for (const char c : name) track.push_back(static_cast<unsigned char>(c));
  for (const int byte : events) track.push_back(byte);
  return track;
}

/// Starts and ends in milliseconds, and pitches.
Bytes notes_of(const Part& part) {
  Bytes all;
  for (const Note& note : part.notes)
    all.insert(all.end(), {static_cast<int>(std::lround(1000 * note.start)),
                           static_cast<int>(std::lround(1000 * note.end)), note.pitch});
  return all;
}

Bytes one_note(int channel = 0) {
  return {0, 0x90 + channel, 60, 64, 100, 0x80 + channel, 60, 0};
}

TEST(Midi, TempoChangesOfOneTrackHoldForAll) {
  const Bytes tempo = {100, 0xff, 0x51, 3, 0x0f, 0x42, 0x40};  // a second for each beat
  const Bytes running_status = {0, 0x90, 60, 64, 0x81, 0x48, 60, 0, 0, 62, 64, 50, 62, 0};
  EXPECT_EQ(notes_of(parse_midi(file_of({tempo, running_status})).at(0)),
            (Bytes{0, 1500, 60, 1500, 2000, 62}));
}

TEST(Midi, SmpteTimeAndARiffHeaderAreRead) {
  EXPECT_EQ(notes_of(parse_midi(file_of({one_note()}, 0, 256 - 25, 40)).at(0)),
            (Bytes{0, 100, 60}));
  EXPECT_EQ(parse_midi("RIFF....RMIDdata...." + file_of({one_note()}) + "padding"),
            parse_midi(file_of({one_note()})));
}

TEST(Midi, ThePedalHoldsANoteUntilItRisesOrTheKeyIsStruckAgain) {
  const Bytes pedal = {0, 0xb0, 64, 127, 120, 0xb0, 64, 0};
  const Bytes keys = {0, 0x90, 60, 64, 0, 64, 64, 20, 60, 0, 0, 64, 0, 20, 60, 64, 20, 60, 0};
  EXPECT_EQ(notes_of(parse_midi(file_of({pedal, keys})).at(0)),
            (Bytes{0, 200, 60, 0, 600, 64, 200, 600, 60}));
}

TEST(Midi, ANoteWithoutAnEndLastsAsLongAsItsTrack) {
  const Bytes track = {0, 0xf0, 2, 1, 0xf7, 0, 0x90, 60, 64, 40, 0xff, 0x2f, 0};
  EXPECT_EQ(notes_of(parse_midi(file_of({track})).at(0)), (Bytes{0, 200, 60}));
}

TEST(Midi, TheChannelsOfTypeZeroAreNamedAfterTheirInstruments) {
  const MusicScore score =
      parse_midi(file_of({named("A title", {0,    0xc0, 40, 0, 0xc1, 40, 0,  0x90, 60,   64, 0,
                                            0x91, 55,   64, 0, 0x92, 50, 64, 0,    0x99, 36, 64})},
                         0));
  EXPECT_EQ(names_of(score), (Names{"violin", "violin_2", "piano", "drums"}));
  EXPECT_TRUE(score.back().is_drums);
}

TEST(Midi, TracksKeepTheirNamesInAnyEncoding) {
  EXPECT_EQ(
      names_of(parse_midi(file_of({named("Fl\xfbte ", one_note()), named("Flûte", one_note(1)),
                                   named("remainder", one_note(2)), named("", one_note(3))}))),
      (Names{"Flûte", "Flûte_2", "remainder_2", "piano"}));
}

TEST(Midi, WhatIsNoScoreIsRefusedWithItsCause) {
  const Bytes days = {0xff, 0xff, 0xff, 0x7f, 0x90, 60, 64};
  for (const auto& [bytes, cause] : std::vector<std::pair<std::string, std::string>>{
           {"<?xml version", "not a MIDI file"},
           {file_of({one_note()}, 2), "type 2"},
           {file_of({one_note()}, 1, 0, 0), "no unit of time"},
           {file_of({named("empty", {})}), "no notes"},
           {file_of({{0, 60, 64}}), "no known kind"},
           {file_of({{0, 0x90, 60, 0x90}}), "lacks its data"},
           {file_of({days}), "more than 4 hours"},
           {file_of(std::vector(65, one_note())), "more than 64 parts"}})
    expect_error<InputError>([&bytes = bytes] { parse_midi(bytes); }, {cause});
}

TEST(Midi, EveryCutIsRefusedAndNoChangedByteBreaksTheReader) {
  const std::string whole = file_of({named("a", one_note()), named("b", one_note(9))});
  for (std::size_t size = 0; size < whole.size(); ++size) {
    EXPECT_THROW(parse_midi(whole.substr(0, size)), InputError) << size;
    for (const char byte : {'\0', '\x7f', '\x90', '\xff'})
      EXPECT_NO_THROW(fuzz_midi(std::string(whole).replace(size, 1, 1, byte))) << size;
  }
}

TEST(Midi, AScoreReadsBackAndItsTableKeepsNamesAsText) {
  const MusicScore score = {{"=1\t1", {{0.5, 1, 60, 90}, {1, 2, 60, 70}}, 73},
                            {"kit", {{0, 0.25, 36}}, 0, true}};
  EXPECT_EQ(parse_midi(midi_bytes(score)), score);
  EXPECT_TRUE(
      note_table(score).starts_with("start\tend\tpart\tpitch\tvelocity\n0.000\t0."
                                    "250\tkit\t36\t80\n0.500\t1.000\t\"'=1\t1\"\t60\t90\n"));
}

}  // namespace
}  // namespace unweave
