#include "host/corpus/inputs/streams.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/system/names.hpp"
#include "host/system/process.hpp"
#include "host/system/unavailable.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

AudioStream stream_of(const Input& input, const Readers& readers) {
  const auto sources = std::make_shared<SideBySide>(input, readers);
  AudioStream stream{[sources](Index frames) { return sources->read(frames); },
                     [sources] { return sources->warnings(); }, sources->sample_rate(),
                     sources->channels()};
  for (const auto& reader : readers) {
    if (reader) stream.stamps.push_back(reader->stamp());
  }
  stream.metadata = sources->metadata();
  stream.sources = sources;
  if (contains(stream.stamps, "")) stream.stamps.clear();
  return stream;
}

/// Ends `stream` after the segment's duration.
AudioStream limited(AudioStream stream, Segment segment) {
  constexpr double kRoundingSeconds = 0.1;
  const Index wanted = segment.duration ? std::max<Index>(segment.frames(stream.sample_rate), 1)
                                        : std::numeric_limits<Index>::max();
  const auto done = std::make_shared<Index>(0);
  if (segment.start > 0) stream.metadata.broadcast = nullptr;
  stream.is_from_start = segment.start == 0;
  if (segment.unit == Segment::Unit::samples) segment.start /= stream.sample_rate;
  stream.read = [=, read = stream.read](Index frames) {
    Audio piece = read(std::min(frames, wanted - *done));
    *done += piece.frames();
    if (*done == 0)
      throw InputError(
          fmt::format("the recording ends before the segment's start at {} s", segment.start));
    return piece;
  };
  stream.warnings = [=, warnings = stream.warnings, rate = stream.sample_rate] {
    const double missing = static_cast<double>(wanted - *done) / rate;
    return segment.duration && missing > kRoundingSeconds
               ? std::vector{fmt::format("the recording ends {:.2f} s before the segment does",
                                         missing)}
               : warnings();
  };
  return stream;
}

/// See Entry::most_seconds.
AudioStream at_most(AudioStream stream, double seconds) {
  constexpr double kRoundingSeconds = 0.05;
  const auto left =
      std::make_shared<Index>(std::max<Index>(static_cast<Index>(seconds * stream.sample_rate), 1));
  stream.read = [left, read = stream.read,
                 slack = std::llround(kRoundingSeconds * stream.sample_rate)](Index frames) {
    Audio piece = read(std::min(frames, *left));
    *left -= piece.frames();
    if (*left > 0 || piece.samples.empty()) return piece;
    if (const Audio rest = read(slack + 1); rest.frames() <= slack)
      piece.samples.insert(piece.samples.end(), rest.samples.begin(), rest.samples.end());
    return piece;
  };
  return stream;
}

/// What came from a command, an archive or standard input has no stamps, though it lies in a file
/// now.
AudioStream whole(const Input& input, const Readers& readers) {
  AudioStream stream = stream_of(input, readers);
  const auto is_file = [](const Source& source) {
    return source.is_whole_file() && !shard_and_member(source.location);
  };
  if (input.is_standard_input() || !std::ranges::all_of(input.sources, is_file))
    stream.stamps.clear();
  return stream;
}

bool seek_all(const Readers& readers, Index frame) {
  return std::ranges::all_of(readers,
                             [&](const auto& reader) { return !reader || reader->seek(frame); });
}

}  // namespace

StreamOpener::StreamOpener(std::size_t kept_recordings,
                           const std::optional<std::vector<Index>>& picked)
    : most_kept_(kept_recordings),
      channels_needed_(picked ? std::ranges::max(*picked) + 1 : std::numeric_limits<Index>::max()) {
}

std::shared_ptr<AudioReader> StreamOpener::open_source(const Input& input, const Source& source,
                                                       const Spooling& spooling) {
  try {
    if (input.is_standard_input())
      return std::make_shared<AudioReader>(standard_input(), input.label(), spooling);
    if (source.is_embedded())
      return std::make_shared<AudioReader>(embedded_.extract(source, spooling), input.label(),
                                           spooling);
    if (!source.is_command) {
      const auto inner = shard_and_member(source.location);
      if (!inner) return std::make_shared<AudioReader>(source.location, spooling);
      return std::make_shared<AudioReader>(embedded_.extract(inner->first, inner->second, spooling),
                                           source.location, spooling);
    }
    Process shell({"/bin/sh", "-c", source.location}, Descriptor("/dev/null", O_RDONLY));
    Descriptor output = spooled(shell.output(), spooling.folder, spooling.on_wait);
    if (const int status = shell.wait(spooling.on_wait); status != 0) {
      const std::string complaint = shell.complaint();
      throw Unavailable(fmt::format("its command ended with {} {}{}",
                                    status < 0 ? "signal" : "status", std::abs(status),
                                    complaint.empty() ? "" : " (" + complaint + ")"));
    }
    if (output.size() == 0) throw InputError("its command printed nothing");
    return std::make_shared<AudioReader>(std::move(output), input.label(), spooling);
  } catch (const std::system_error& error) {
    throw Unavailable(error.code().message());
  }
}

Readers StreamOpener::open_sources(const Input& input, const Spooling& spooling) {
  Readers readers;
  Index channels = 0;
  for (const Source& source : input.sources) {
    try {
      readers.push_back(source.is_unused ? nullptr : open_source(input, source, spooling));
    } catch (const InputError&) {
      // A file before a picked channel would still be needed, to count the channels by.
      if (channels < channels_needed_) throw;
      break;
    }
    if (readers.back())
      channels +=
          source.channels.empty() ? readers.back()->channels() : std::ssize(source.channels);
  }
  return readers;
}

std::shared_ptr<StreamOpener::Recording> StreamOpener::find_or_add(const std::string& key) {
  const std::lock_guard lock(mutex_);
  const auto found =
      std::ranges::find_if(kept_, [&](const auto& kept) { return kept->key == key; });
  if (found != kept_.end()) {
    kept_.splice(kept_.begin(), kept_, found);
    return kept_.front();
  }
  kept_.push_front(std::make_shared<Recording>());
  kept_.front()->key = key;
  std::size_t idle = 0;
  kept_.remove_if([&](const auto& kept) { return kept.use_count() == 1 && ++idle > most_kept_; });
  return kept_.front();
}

void StreamOpener::prepare(Recording& recording, const Input& input, const Spooling& spooling) {
  constexpr Index kSamplesAtOnce = 1 << 16;
  if (const std::lock_guard lock(mutex_); failures_.contains(recording.key))
    std::rethrow_exception(failures_[recording.key]);
  const auto on_wait = [&](double silent_seconds) {
    recording.is_stuck = silent_seconds >= kStuckSeconds;
    spooling.on_wait(silent_seconds);
  };
  try {
    const Readers readers = open_sources(input, {spooling.folder, on_wait});
    const AudioStream stream = whole(input, readers);
    recording.can_seek = !stream.stamps.empty() && seek_all(readers, 0);
    recording.is_stuck = false;
    if (recording.can_seek) return;
    SampleStore samples(stream.read(0));
    samples.make_room(0, spooling.folder);
    for (Audio piece; !(piece = stream.read(kSamplesAtOnce / stream.channels)).samples.empty();
         on_wait(0))
      samples.append(piece);
    recording.samples = std::move(samples);
    recording.warnings = stream.warnings();
    recording.stamps = stream.stamps;
    recording.metadata = stream.metadata;
    recording.is_stuck = false;
  } catch (const InputError&) {
    recording.is_stuck = false;
    const std::lock_guard lock(mutex_);
    failures_[recording.key] = std::current_exception();
    throw;
  }
}

AudioStream StreamOpener::from(const Input& input, const std::vector<std::string>& stamps,
                               const Spooling& spooling) {
  const auto first_frame = [&](int sample_rate) -> Index {
    return input.segment->first_frame(sample_rate);
  };
  const std::shared_ptr<Recording> recording =
      find_or_add(fmt::format("{}{}", input.sources_key(), fmt::join(stamps, ",")));
  {
    std::unique_lock lock(recording->mutex, std::defer_lock);
    // ThreadSanitizer knows only the waits that go by the system's clock.
    do {
      if (recording->is_stuck) throw RecordingIsStuck();
    } while (
        !lock.try_lock_until(std::chrono::system_clock::now() + std::chrono::milliseconds(10)));
    if (!recording->can_seek && !recording->samples) prepare(*recording, input, spooling);
  }
  if (recording->can_seek) {
    const Readers readers = open_sources(input, spooling);
    AudioStream stream = stream_of(input, readers);
    if (!seek_all(readers, first_frame(stream.sample_rate)))
      throw Unavailable("it was changed while it was being read");
    return stream;
  }
  const AudioShape shape = recording->samples->shape();
  const auto read = [recording,
                     next = std::make_shared<Index>(first_frame(shape.sample_rate))](Index frames) {
    return recording->samples->read({std::exchange(*next, *next + frames), frames});
  };
  return {read,
          [recording] { return recording->warnings; },
          shape.sample_rate,
          shape.channels,
          recording->stamps,
          recording->metadata};
}

AudioStream StreamOpener::open_plain(const Input& input, const std::vector<std::string>& stamps,
                                     const Spooling& spooling) {
  if (input.segment) return limited(from(input, stamps, spooling), *input.segment);
  const AudioStream stream = whole(input, open_sources(input, spooling));
  return input.most_seconds ? at_most(stream, *input.most_seconds) : stream;
}

AudioStream StreamOpener::open(const Input& input, const std::vector<std::string>& stamps,
                               const Spooling& spooling) {
  const auto open_part = [&](const MixPart& part) {
    Input own = input;
    const auto first = input.sources.begin() + part.first_source;
    own.sources.assign(first, first + part.sources);
    own.segment = part.segment;
    return open_plain(own, {}, spooling);
  };
  AudioStream stream = input.mix.parts.empty() ? open_plain(input, stamps, spooling)
                                               : mixed_stream(input.mix, open_part);
  // These stamps are from before the reading, so a later run notices a change meanwhile.
  if (stream.stamps.size() != stamps.size() && !stamps.empty()) stream.stamps = stamps;
  return stream;
}

}  // namespace unweave
