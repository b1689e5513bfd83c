#pragma once

#include <map>

#include "host/io/audio/audio_source.hpp"
#include "host/scoring/mixing/plan.hpp"
#include "host/system/byte_spool.hpp"
#include "kernels/batch.hpp"

namespace unweave {

/// The part of a stem that a mixture takes, with the job's rate and channels.
struct StemExcerpt {
  AudioSource audio;
  Index first_frame = 0;
  double power = 0;
  std::string warning = {};
};

/// Decodes each stem once, when it is first asked for. What later mixtures take of it waits in a
/// temporary file, which is thus no larger than their references.
class StemExcerpts {
 public:
  StemExcerpts(const MixJob& job, const std::vector<MixturePlan>& plans);

  /// `ingredient` is one of the plans'. Its audio lasts as long as this does. Throws InputError.
  StemExcerpt take(const Ingredient& ingredient);

 private:
  struct Kept {
    IndexRange frames;
    double power;
    Index offset;  ///< in the spool
  };

  struct Stem {
    std::vector<const Ingredient*> uses;
    bool is_decoded = false;
    AudioShape shape;
    std::string warning;
    std::string error;
  };

  AudioSource decode(const std::filesystem::path& file, Stem& stem) const;
  void keep_excerpts(const Stem& stem, const AudioSource& audio);

  const MixJob& job_;
  std::map<std::filesystem::path, Stem> stems_;
  std::map<const Ingredient*, Kept> kept_;
  ByteSpool spool_;
};

double energy_of(const AudioSource& audio);

/// Of each source, or 0 for the whole stem.
Index excerpt_frames(const MixJob& job, int sample_rate);

}  // namespace unweave
