// The people of a whole recording, as its stretches show them one after another.
#pragma once

#include <map>
#include <optional>

#include "host/methods/diarization/voices.hpp"

namespace unweave {

/// A few seconds in which someone mostly speaks alone. A later stretch is heard together with them,
/// and so learns which of its seats is theirs, whatever its microphones are.
struct SpeakerExcerpt {
  static constexpr Index kSteps = 4 * kWindowSteps;

  IndexRange steps;
  Column alone;
};

/// In steps of the recording.
struct Stretch {
  IndexRange context;
  IndexRange output;
  std::vector<SpeakerExcerpt> excerpts = {};  ///< they come before the context

  Index start_of_context() const { return std::ssize(excerpts) * SpeakerExcerpt::kSteps; }
};

class Speakers {
 public:
  /// With the steps of the recording, and how many people speak if that is known.
  Speakers(Index steps, std::optional<Index> count) : steps_(steps), count_(count) {}

  /// For the next stretch: some of every speaker, as far as there is room.
  std::vector<SpeakerExcerpt> excerpts() const;
  void add(const Stretch& stretch, const StretchVoices& found);
  /// After the last stretch: the turns of each, in steps, in the order of their first speech.
  std::vector<std::vector<IndexRange>> finish();

 private:
  struct Speaker {
    Voiceprint voiceprint;
    std::vector<std::pair<Index, Column>> shares;  ///< from a step on
    std::vector<SpeakerExcerpt> excerpts;          ///< the latest first
    std::map<Index, float> nearness = {};          ///< to others, as in StretchVoices
    bool is_new = true;
  };

  /// Whose those of the stretch's excerpts are that a voice holds.
  std::vector<Index> owners_of(const HeardVoice& voice, const Stretch& stretch) const;
  void note_nearness(Index a, Index b, float nearness);
  /// That two are one person.
  float log_odds(Index a, Index b) const;
  void join(Index kept, Index joined);
  /// Joins the likeliest pairs, until so many are left or no odds are above `least`.
  void join_down_to(Index count, float least);

  Index steps_;
  std::optional<Index> count_;
  std::map<Index, Speaker> all_;
  Index next_number_ = 0;
};

}  // namespace unweave
