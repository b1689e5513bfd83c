// The parsers, on any bytes. They may refuse them; a broken promise throws std::logic_error.
#pragma once

#include <string_view>

namespace unweave {

/// Reads the bytes as a list with this extension, or as Kaldi segments if it is "segments". What
/// is written back must read as the same entries.
void fuzz_list(std::string_view extension, std::string_view bytes);
void fuzz_rttm(std::string_view bytes);
void fuzz_midi(std::string_view bytes);
void fuzz_audio_header(std::string_view bytes);
/// A record that is read must be written as one that reads the same.
void fuzz_record(std::string_view bytes);

}  // namespace unweave
