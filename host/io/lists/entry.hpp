#pragma once

#include <cmath>
#include <cstdint>
#include <filesystem>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "kernels/batch.hpp"
#include "unweave/turns.hpp"

namespace unweave {

struct Source {
  std::string location;  ///< a path, or a shell command that prints the audio
  bool is_command = false;
  /// Where the audio starts within an archive, after any gzip is undone; −1 for a file of its own.
  std::int64_t offset = -1;
  std::int64_t size = -1;                   ///< there; −1 if the audio's own header says it
  std::vector<std::int64_t> channels = {};  ///< those that are taken; none for all
  bool is_unused = false;                   ///< the entry takes none of its channels
  // Of a tar's member that was found by listing the tar.
  std::string archive_identity = {};  ///< at that time; in any other file the offset means nothing
  std::vector<IndexRange> pieces = {};  ///< as in TarMember
  std::string member = {};

  bool is_embedded() const { return offset >= 0; }
  bool is_whole_file() const { return !is_command && !is_embedded(); }
  /// As Kaldi writes it.
  std::string text() const {
    if (is_embedded()) return location + ":" + std::to_string(offset);
    return is_command ? location + " |" : location;
  }
  /// Which of its channels are taken, to follow that text.
  std::string choice() const {
    std::string text = is_unused ? " unused" : "";
    for (const std::int64_t channel : channels) text += " #" + std::to_string(channel);
    return text;
  }
};

struct Segment {
  /// Lhotse rounds the start and the duration to the nearest sample, and Kaldi the start and the
  /// end. NeMo rounds down.
  enum class Unit : std::int64_t { seconds, seconds_rounded_down, samples, seconds_at_both_ends };

  double start = 0;
  std::optional<double> duration = {};  ///< none for all the rest
  Unit unit = Unit::seconds;

  std::int64_t first_frame(int sample_rate) const { return frames_in(start, sample_rate); }
  /// For one that has a duration.
  std::int64_t frames(int sample_rate) const {
    if (unit != Unit::seconds_at_both_ends) return frames_in(*duration, sample_rate);
    return frames_in(start + *duration, sample_rate) - first_frame(sample_rate);
  }

 private:
  std::int64_t frames_in(double time, int sample_rate) const {
    const double exact = unit == Unit::samples ? time : time * sample_rate;
    const bool rounds_down = unit == Unit::samples || unit == Unit::seconds_rounded_down;
    return rounds_down ? static_cast<std::int64_t>(exact) : std::llround(exact);
  }
};

/// A segment of some of an entry's sources, as it sounds in a mix.
struct MixPart {
  std::int64_t first_source = 0;
  std::int64_t sources = 0;
  Segment segment = {};  ///< before its speed is changed
  double speed = 1;
  double gain = 1;
  double narrowest_rate = 0;  ///< the lowest that it was resampled to on its way, if any
  double offset = 0;          ///< in the mix, in seconds
  double duration = 0;
  std::optional<double> snr = {};  ///< how far its mean power lies below the reference's, in dB
  bool is_reference = false;
  bool is_muted = false;
};

/// A Lhotse cut that is resampled, sped up, scaled, padded or mixed.
struct Mix {
  int sample_rate = 0;
  double duration = 0;
  std::vector<MixPart> parts = {};  ///< none if the entry is no such cut
};

constexpr double kRecordingsEnd = std::numeric_limits<double>::infinity();

/// A turn with what a list says of it, if anything.
struct ListedTurn : Turn {
  std::string id = {};
  std::string text = {};
  std::string row = {};  ///< its Lhotse supervision
};

/// Where a sample lies in its shard.
struct SamplePlace {
  std::string key = {};
  std::vector<std::int64_t> members = {};  ///< counted from 0 in the shard
  std::vector<std::string> names = {};     ///< of those
  std::int64_t audio = 0;                  ///< the last of them that is separated
  std::int64_t sound_members = 0;  ///< of the whole shard, before any place where it is cut short
};

/// One thing to separate, as a list gives it.
struct Entry {
  std::string id = {};
  std::vector<Source> sources = {};  ///< several stand side by side, as channels
  std::optional<Segment> segment = {};
  std::string row = {};  ///< its text, from which the lists of outputs and failures are made
  std::int64_t line = 0;
  std::string problem = {};  ///< why the row cannot be used
  Mix mix = {};
  /// NeMo's duration without an offset: no more is taken, unless the file is only rounding longer.
  std::optional<double> most_seconds = {};
  bool may_pass = false;  ///< the problem is none of the input's own, such as a read error
  SamplePlace sample = {};

  /// That of its first source.
  std::string folder() const {
    const std::filesystem::path parent =
        std::filesystem::path(sources.front().location).parent_path();
    return parent.empty() ? "." : parent;
  }

  /// The same for the segments of one recording.
  std::string sources_key() const {
    std::string key;
    for (const Source& source : sources) key += source.text() + source.choice() + '\0';
    return key;
  }
};

}  // namespace unweave
