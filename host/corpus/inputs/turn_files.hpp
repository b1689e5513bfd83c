// What a meeting's speakers and turns are called on the disk.
#pragma once

#include "host/corpus/inputs/inputs.hpp"
#include "kernels/batch.hpp"

namespace unweave {

/// A speaker's name as one part of a path, with %XX for what cannot stand there. No two names give
/// the same.
std::string stem_of_speaker(const std::string& speaker);
/// The same for a name that need not be read back, such as a part's or a microphone's.
std::string stem_called(std::string name);

/// With the turns that were found in it, if any were.
Input with_turns(Input input, const std::vector<Turn>& found);

/// The input's turns as its method is told them: sorted, and with stems for speakers.
std::vector<Turn> guiding_turns(const Input& input);

/// In the names of files. Tracks that 3e13db9 finished have them rounded down, and keep them so.
enum class TurnTimes { rounded, rounded_down };

struct WrittenTurn {
  std::string name;  ///< RECORDING-SPEAKER-START_END, in hundredths of a second
  std::string stem;  ///< of its speaker
  IndexRange frames;
  ListedTurn turn;
};

/// By their starts. A turn that is cut has all its text in its first piece.
std::vector<WrittenTurn> written_turns(const Input& input, AudioShape shape, const CorpusJob& job,
                                       TurnTimes times = TurnTimes::rounded);
/// The same as the rows of a list. The path of each is the name of the turn or the stem that holds
/// it.
std::vector<TurnRow> turn_rows(const Input& input, AudioShape shape, const CorpusJob& job,
                               TurnTimes times = TurnTimes::rounded);

}  // namespace unweave
