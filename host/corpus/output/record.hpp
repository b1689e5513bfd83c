#pragma once

#include <map>
#include <nlohmann/json_fwd.hpp>
#include <optional>

#include "host/corpus/clocks/file_clock.hpp"
#include "host/corpus/inputs/inputs.hpp"
#include "host/io/audio/shape.hpp"
#include "host/methods/settings.hpp"

namespace unweave {

/// How a track was made. docs/file-formats.md describes its file.
struct Record {
  struct Origin {
    std::vector<std::string> sources;
    std::string segment;
    /// Of each file: its size and times. None for a command or a pipe, which may give anything.
    std::vector<std::string> stamps;
    /// A hash of its turns or its score, or of the names and stamps of its guide's files.
    std::string guide = {};

    /// The file or the command of the first source.
    std::string location() const;
    /// A command, or standard input, may be told from others only by its list.
    static bool is_file(const std::string& location) {
      return location.starts_with('/') && !location.ends_with('|');
    }
    /// Whether both are one input, though it may have changed, and not two that share a name.
    bool is_same_input_as(const Origin& other) const;
    bool operator==(const Origin&) const = default;
  };

  struct File {
    std::string holds;  ///< a stem's name, or one such as overview.png
    std::int64_t bytes = 0;

    bool operator==(const File&) const = default;
  };

  /// False while its files are being moved. They are then all that may be lying about.
  bool complete = true;
  Origin origin;
  AudioShape shape;
  std::string samples_hash;  ///< with those of what guides it
  SettingTexts given;        ///< as `given_settings` has them
  SettingTexts settings;     ///< that were in effect
  /// Version 1 stored only those that were given, and so has them in both places.
  bool is_of_earlier_release = false;

  std::string made_by;
  std::string backend;
  std::string method;
  std::string reason;
  std::vector<std::string> stems;       ///< all that it has, written or not
  std::optional<std::int64_t> channel;  ///< as in Separation
  bool has_stem_for_each_channel = false;
  std::vector<double> angles;
  std::optional<std::vector<Turn>> turns;  ///< if they were to be found
  std::string rttm_hash;          ///< of their file as it was written, since people correct it
  std::vector<FileClock> clocks;  ///< of the joined files, if any had to be aligned
  std::vector<std::string> warnings;
  /// None in a record from before confidences, which has no doubt, signs or levels either.
  std::optional<double> confidence;
  std::string calibration;
  std::string doubt;
  std::map<std::string, double> signs;
  std::map<std::string, double> levels;  ///< as in TrackReport
  std::map<std::string, File> files;     ///< by their paths from the record's folder

  /// Unless turns guide it.
  AudioShape shape_of_stems() const {
    return {shape.sample_rate, channel || has_stem_for_each_channel ? 1 : shape.channels,
            shape.frames};
  }
  /// Whether they pick the same channels, at the same rate. If not, their samples say nothing about
  /// a change of the input.
  bool is_read_like(const Record& other) const;
  bool has_samples_of(const Record& other) const {
    return samples_hash == other.samples_hash && shape.sample_rate == other.shape.sample_rate &&
           shape.channels == other.shape.channels;
  }
};

/// With the stamps that its files have now.
Record::Origin origin_of(const Input& input);

std::string hash_of_rttm(std::string_view text);

// A turn as a list of its speaker, its start and its end.
void to_json(nlohmann::json& json, const Turn& turn);
void from_json(const nlohmann::json& json, Turn& turn);

std::string record_text(const Record& record);
/// Whether it is what is left of one.
bool starts_as_record(std::string_view text);
/// Nothing if it is no record, or a damaged one. Throws InputError for one of a later version.
std::optional<Record> parse_record(const std::string& text);

}  // namespace unweave
