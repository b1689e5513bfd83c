// The rows of NeMo's and Lhotse's manifests, as Python writes them.
#pragma once

#include <nlohmann/json.hpp>
#include <string>

namespace unweave {

using Json = nlohmann::ordered_json;

/// Throws InputError or Json::exception.
Json parse_object(const std::string& text);
std::string row_text(const Json& object);

std::string text_of(const Json& value);
/// Without the library's own numbering.
std::string reason_of(const Json::exception& error);

/// A supervision's own start counts from the cut's. Its alignments, and arrays along time, count
/// from the start of the recording, which has moved.
void move_recording_times(Json& cut, double seconds);

}  // namespace unweave
