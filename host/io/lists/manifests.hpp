// The rows of each tool's manifests. A `read_` function throws InputError or Json::exception. A
// `put_in_` function takes a row that was read, and does what ListWriter::add says.
#pragma once

#include "host/io/lists/fields.hpp"
#include "host/io/lists/json_rows.hpp"
#include "host/io/lists/list.hpp"

namespace unweave {

/// A row's value for `field`, or nothing if it is missing or null.
Json* find_value(Json& object, Field field);

void read_nemo(Json& object, Entry& entry);
void put_in_nemo(Json& object, const Entry& entry, const StemFile* stem);

/// The row has one member, whose name is the id.
void read_speechbrain(Json& row, Entry& entry);
void put_in_speechbrain(Json& row, const Entry& entry, const StemFile* stem);

bool is_lhotse(const Json& object);
/// Of one recording.
bool is_cut(const Json& object);
/// With all its channels in one source of that type.
Json recording_of(const std::string& id, AudioShape shape, const char* type,
                  const std::string& source);
/// All of a recording, with no supervision.
Json whole_cut(const Json& recording);
/// Lhotse reads the other recordings in a cut's `custom` from the cut's start, and a manifest
/// cannot give them another. So where that start becomes 0, each becomes a command that prints its
/// part.
void cut_custom_recordings(Json& cut, double start, double duration);
void read_lhotse(const Json& object, const ListOptions& options, Entry& entry);
void put_in_lhotse(Json& object, const Entry& entry, const StemFile* stem);

// The parts of those two for a cut that is a Mix.

/// Appends the sources of a recording, or of a cut's with the channels that it takes.
void add_lhotse_sources(const Json& object, bool all_channels, Entry& entry);
void read_mix(const Json& cut, bool all_channels, Entry& entry);
/// The cut of one whole recording that stands for it. Only its source and times are left to put in.
Json flattened_mix(const Json& cut, int channels);

}  // namespace unweave
