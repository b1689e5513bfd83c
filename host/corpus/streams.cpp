#include "host/corpus/streams.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "host/audio/check.hpp"
#include "host/system/process.hpp"
#include "host/system/unavailable.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

using Readers = std::vector<std::shared_ptr<AudioReader>>;

Audio read_side_by_side(const Readers& readers, int channels, Index most_frames) {
  Audio joined{readers.front()->sample_rate(), channels, {}};
  Index channel = 0;
  for (const auto& reader : readers) {
    Audio piece = reader->read(most_frames);
    if (readers.size() == 1) return piece;
    if (channel == 0) joined.samples.resize(piece.frames() * channels);
    if (piece.frames() != joined.frames()) throw InputError("its sources differ in length");
    for (Index i = 0; i < piece.frames(); ++i)
      std::copy_n(&piece.samples[i * piece.channels], piece.channels,
                  &joined.samples[i * channels + channel]);
    channel += piece.channels;
  }
  return joined;
}

Stream stream_of(const Readers& readers) {
  Stream stream{.read = {}, .warning = {}, .sample_rate = readers.front()->sample_rate()};
  for (const auto& reader : readers) {
    if (reader->sample_rate() != stream.sample_rate)
      throw InputError("its sources differ in their rates");
    stream.channels += reader->channels();
  }
  check_format(stream.sample_rate, stream.channels);
  stream.read = [readers, channels = stream.channels](Index frames) {
    return read_side_by_side(readers, channels, frames);
  };
  stream.warning = [readers] {
    const auto warns = std::find_if(readers.begin(), readers.end(),
                                    [](const auto& reader) { return !reader->warning().empty(); });
    return warns == readers.end() ? "" : (*warns)->warning();
  };
  return stream;
}

/// Ends `stream` after the segment's duration.
Stream limited(Stream stream, Segment segment) {
  constexpr double kRoundingSeconds = 0.1;
  const Index wanted =
      segment.duration ? std::max<Index>(std::llround(*segment.duration * stream.sample_rate), 1)
                       : std::numeric_limits<Index>::max();
  const auto done = std::make_shared<Index>(0);
  stream.read = [=, read = stream.read](Index frames) {
    Audio piece = read(std::min(frames, wanted - *done));
    *done += piece.frames();
    if (*done == 0)
      throw InputError(
          fmt::format("the recording ends before the segment's start at {} s", segment.start));
    return piece;
  };
  stream.warning = [=, warning = stream.warning, rate = stream.sample_rate] {
    const double missing = static_cast<double>(wanted - *done) / rate;
    return segment.duration && missing > kRoundingSeconds
               ? fmt::format("the recording ends {:.2f} s before the segment does", missing)
               : warning();
  };
  return stream;
}

}  // namespace

std::shared_ptr<AudioReader> StreamOpener::open(const Input& input, const Source& source) const {
  try {
    if (input.is_standard_input())
      return std::make_shared<AudioReader>(standard_input(), input.label(), spooling_);
    if (!source.is_command) return std::make_shared<AudioReader>(source.location, spooling_);
    Process shell({"/bin/sh", "-c", source.location}, Descriptor("/dev/null", O_RDONLY));
    Descriptor output = spooled(shell.output(), spooling_.folder, spooling_.checkpoint);
    if (const int status = shell.wait(spooling_.checkpoint); status != 0) {
      const std::string complaint = shell.complaint();
      throw Unavailable(fmt::format("its command ended with status {}{}", status,
                                    complaint.empty() ? "" : " (" + complaint + ")"));
    }
    if (output.size() == 0) throw InputError("its command printed nothing");
    return std::make_shared<AudioReader>(std::move(output), input.label(), spooling_);
  } catch (const std::system_error& error) {
    throw Unavailable(error.code().message());
  }
}

Stream StreamOpener::whole(const Input& input) const {
  Readers readers;
  for (const Source& source : input.sources) readers.push_back(open(input, source));
  return stream_of(readers);
}

std::shared_ptr<StreamOpener::Decoded> StreamOpener::decoded(const Input& input,
                                                             bool add_if_missing) {
  std::string sources;
  for (const Source& source : input.sources)
    sources += source.location + (source.is_command ? '|' : '\n');
  const std::lock_guard lock(mutex_);
  const auto found = std::find_if(kept_.begin(), kept_.end(),
                                  [&](const auto& kept) { return kept->sources == sources; });
  if (found != kept_.end()) {
    kept_.splice(kept_.begin(), kept_, found);
  } else if (add_if_missing) {
    kept_.push_front(std::make_shared<Decoded>());
    kept_.front()->sources = sources;
    if (kept_.size() > most_kept_) kept_.pop_back();
  } else {
    return nullptr;
  }
  return kept_.front();
}

Stream StreamOpener::from(const Input& input, double seconds) {
  constexpr Index kSamplesAtOnce = 1 << 16;
  const auto frame_at = [seconds](int sample_rate) -> Index {
    return std::llround(seconds * sample_rate);
  };
  std::optional<Stream> opened;
  if (input.sources.size() == 1 && !input.sources.front().is_command && !decoded(input, false)) {
    const auto reader = open(input, input.sources.front());
    opened = stream_of({reader});
    if (reader->seek(frame_at(reader->sample_rate()))) return *opened;
  }
  const std::shared_ptr<Decoded> recording = decoded(input, true);
  const std::lock_guard lock(recording->mutex);
  if (!recording->samples) {
    const Stream stream = opened ? *opened : whole(input);
    Samples samples(stream.read(0));
    samples.make_room(0, spooling_.folder);
    for (Audio piece; !(piece = stream.read(kSamplesAtOnce / stream.channels)).samples.empty();
         spooling_.checkpoint())
      samples.append(piece);
    recording->samples = std::move(samples);
    recording->warning = stream.warning();
  }
  const AudioShape shape = recording->samples->shape();
  const auto read = [recording,
                     next = std::make_shared<Index>(frame_at(shape.sample_rate))](Index frames) {
    return recording->samples->read({std::exchange(*next, *next + frames), frames});
  };
  return {read, [recording] { return recording->warning; }, shape.sample_rate, shape.channels};
}

Stream StreamOpener::open(const Input& input) {
  return input.segment ? limited(from(input, input.segment->start), *input.segment) : whole(input);
}

}  // namespace unweave
