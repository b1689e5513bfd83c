#include "host/corpus/output/origin.hpp"

#include <fmt/format.h>

#include "host/corpus/inputs/turn_files.hpp"
#include "host/system/files.hpp"
#include "host/system/hash.hpp"
#include "host/system/names.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

std::string stamp_at_present(const Source& source) {
  if (source.is_command) return "";
  struct stat status {};
  if (stat(source.location.c_str(), &status) == 0) return stamp_of(status);
  const auto inner = shard_and_member(source.location);
  return inner ? stamp_at_present({inner->first}) : "";
}

std::string stamp_of_guide(const Input& input) {
  std::string text;
  for (const Turn& turn : guiding_turns(input))
    text += fmt::format("{} {} {}\n", turn.speaker, turn.start, turn.end);
  for (const auto& [name, path] : input.estimates)
    text += fmt::format("{} {} {}\n", name, fs::absolute(path).native(), stamp_at_present({path}));
  return text.empty() ? "" : fmt::format("{:016x}", hash_of(text));
}

std::string text_of(const Segment& segment) {
  const char* unit = segment.unit == Segment::Unit::samples ? "samples" : "s";
  return fmt::format("from {} {}", segment.start, unit) +
         (segment.duration ? fmt::format(" for {} {}", *segment.duration, unit) : "");
}

std::string stretch_text(const Input& input) {
  if (input.segment) return text_of(*input.segment);
  if (input.most_seconds) return fmt::format("for at most {} s", *input.most_seconds);
  if (input.mix.parts.empty()) return "";
  std::string text =
      fmt::format("a mix of {} s at {} Hz", input.mix.duration, input.mix.sample_rate);
  for (const MixPart& part : input.mix.parts) {
    text += fmt::format("; {} at {} s, speed {}, gain {}{}{}{}", text_of(part.segment), part.offset,
                        part.speed, part.gain, part.snr ? fmt::format(", snr {}", *part.snr) : "",
                        part.is_reference ? ", reference" : "", part.is_muted ? ", muted" : "");
    if (part.narrowest_rate > 0) text += fmt::format(", by way of {} Hz", part.narrowest_rate);
  }
  return text;
}

}  // namespace

Record::Origin origin_of(const Input& input) {
  Record::Origin origin{
      .sources = {}, .segment = stretch_text(input), .stamps = {}, .guide = stamp_of_guide(input)};
  if (input.is_standard_input()) {
    origin.sources = {"-"};
    return origin;
  }
  for (Source source : input.sources) {
    if (!source.is_unused) origin.stamps.push_back(stamp_at_present(source));
    if (!source.is_command) source.location = fs::absolute(source.location);
    origin.sources.push_back(source.text() + source.choice());
  }
  if (contains(origin.stamps, "")) origin.stamps.clear();
  return origin;
}

}  // namespace unweave
