#include "host/corpus/pipeline/loader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <thread>

#include "host/io/audio/check.hpp"
#include "host/io/audio/convert.hpp"
#include "host/io/audio/resampler.hpp"
#include "host/methods/common/loading.hpp"
#include "host/system/hash.hpp"
#include "host/system/names.hpp"
#include "host/system/unavailable.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

using Clock = std::chrono::steady_clock;

constexpr auto kRetryAfter = std::chrono::milliseconds(100);
constexpr Index kSamplesAtOnce = 1 << 16;
constexpr Index kMostBytesInMemory = 64 * kMiB;

/// An equal share also bounds how many long recordings lie decoded on the disk.
Index share_of_large(const Budget& budget) {
  return budget.waiting_bytes / (2 * budget.workers + budget.loaders);
}

Index bytes_in_memory(const Budget& budget, const Task& task) {
  return std::min(share_of_large(budget), kMostBytesInMemory) /
         (task.input.estimates.empty() ? 1 : 2);
}

/// As it is, if it has that rate or none is asked for.
NextFrames at_rate(const NextFrames& next, const Audio& like, int rate) {
  if (rate == 0 || rate == like.sample_rate) return next;
  return resampling(next, like.sample_rate, rate, like.channels, ResamplingQuality::high);
}

/// Decodes the stems that guide a track of this shape, and adds them to `hasher`. Together they
/// keep so many bytes in memory. Throws InputError.
std::vector<NamedAudio> decode_estimates(const Input& input, AudioShape shape, int rate,
                                         Index most_bytes, const Spooling& spooling,
                                         Hasher& hasher) {
  check_estimate_names(names_of(input.estimates));
  std::vector<NamedAudio> estimates;
  for (const auto& [name, path] : input.estimates) {
    hasher.add(name.c_str(), name.size() + 1);
    AudioReader reader(path, spooling);
    const Audio like = reader.read(0);
    const auto samples = std::make_shared<SampleStore>(
        Audio{rate != 0 ? rate : like.sample_rate, like.channels, {}});
    samples->make_room(std::min(most_bytes / std::ssize(input.estimates),
                                shape.frames * reader.channels() * Index{sizeof(float)}),
                       spooling.folder);
    const NextFrames next =
        at_rate(checked([&](Index frames) { return reader.read(frames); }, path), like, rate);
    for (Audio piece; !(piece = next(kSamplesAtOnce / reader.channels())).samples.empty();
         spooling.on_wait(0)) {
      hasher.add(piece.samples.data(), piece.samples.size() * sizeof(float));
      samples->append(piece);
    }
    check_estimate(path, samples->shape(), shape);
    estimates.push_back(
        {name, {samples->shape(), [samples](IndexRange range) { return samples->read(range); }}});
  }
  return estimates;
}

/// Gives each channel of a decoded track the name and the metadata of its file.
void name_channels(Task& task, const AudioStream& stream, std::span<const Index> picked, int rate) {
  const Metadata of_track = task.metadata.front();
  const std::vector<FileClock>& clocks = task.record.clocks;
  const std::vector<SideBySide::Channel> files =
      stream.sources ? stream.sources->channels_of_files() : std::vector<SideBySide::Channel>();
  const Names numbered =
      numbered_channels(picked.empty() ? stream.channels : std::ssize(picked), picked);
  Names names;
  task.metadata.clear();
  for (Index m = 0; m < std::ssize(numbered); ++m) {
    SideBySide::Channel own{"", numbered[m], of_track};
    if (!files.empty()) own = files[number_of(m, picked)];
    const auto clock = std::ranges::find(clocks, own.file, &FileClock::file);
    if (clock != clocks.end() && clock->is_left_out) continue;
    if (!files.empty() && rate != 0) own.metadata.change_rate(stream.sample_rate, rate);
    if (!stream.is_from_start) own.metadata.broadcast = nullptr;
    // A file that was moved has the times of the first.
    if (!clocks.empty())
      own.metadata.broadcast = clocks.front().is_left_out ? nullptr : of_track.broadcast;
    own.metadata.speakers = 0;
    names.push_back(unused_name(stem_called(own.name), names));
    task.metadata.push_back(own.metadata);
  }
  task.guidance.channel_names = task.input.channel_names = names;
}

}  // namespace

/// Looks on while a thread waits for an input. If that is stuck, a substitute goes on with the
/// others until the thread is free again.
class Loader::Watch {
 public:
  // A silent command may be hard at work, and many at once would only slow each other.
  Watch(Loader& loader, const Input& input)
      : loader_(loader),
        label_(input.label()),
        most_substitutes_(std::ranges::any_of(input.sources, &Source::is_command) ? 3 : 64) {}

  void operator()(double silent_seconds) {
    constexpr double kTellAfterSeconds = 5;
    Stages& stages = loader_.stages_;
    const double timeout = stages.job.input_timeout;
    stages.cancellation_point();
    check_silence(silent_seconds, timeout);
    if (silent_seconds >= kStuckSeconds && !substitute_.joinable()) start_substitute();
    if (silent_seconds < kTellAfterSeconds || std::exchange(told_, true)) return;
    stages.notify(fmt::format(
        "{} seems stuck: no audio has come for {} s; the other inputs go on{}", label_,
        kTellAfterSeconds,
        timeout > 0 ? fmt::format(", and it fails after {:g} s (--input-timeout)", timeout) : ""));
  }

 private:
  void start_substitute() {
    if (loader_.substitutes_ >= most_substitutes_) return;
    substitute_ = std::jthread([&loader = loader_](const std::stop_token& stop) {
      ++loader.substitutes_;
      loader.stages_.guard([&] { loader.run(stop); });
      --loader.substitutes_;
    });
  }

  Loader& loader_;
  std::string label_;
  int most_substitutes_;
  bool told_ = false;
  std::jthread substitute_;
};

Loader::Loader(Stages& stages)
    : stages_(stages), opener_(stages.budget.loaders + 1, stages.job.settings.channels) {}

void Loader::run(const std::stop_token& stop) {
  while (std::optional<Input> input = stop.stop_requested() ? std::nullopt : next()) {
    // It outlasts the task, whose reservation a substitute may be waiting for.
    Watch watch(*this, *input);
    const Spooling spooling{stages_.workspace.own_folder(), std::ref(watch)};
    auto task = std::make_unique<Task>();
    task->input = std::move(*input);
    bool loaded = false;
    stages_.attempt(*task, [&] { loaded = load(*task, spooling); });
    if (loaded) stages_.to_separate.push(std::move(task));
  }
}

std::optional<Input> Loader::next() {
  if (stages_.stopping) return std::nullopt;
  std::unique_lock lock(mutex_);
  if (std::ssize(put_off_) < 2 * kMostWaitingTracks) {
    if (std::optional<Input> input = stages_.sink.next()) return input;
  }
  if (put_off_.empty()) {
    const Clock::time_point due = Clock::now() + 5 * kRetryAfter;
    for (Input& input : std::exchange(of_stuck_recordings_, {}))
      put_off_.emplace_back(due, std::move(input));
  }
  if (put_off_.empty()) return std::nullopt;
  auto [due, input] = std::move(put_off_.front());
  put_off_.pop_front();
  lock.unlock();
  std::this_thread::sleep_until(due);
  return std::move(input);
}

// Another process has the track. It may yet die, so this one must see the track finished.
void Loader::put_off(Input input) {
  const std::lock_guard lock(mutex_);
  put_off_.emplace_back(Clock::now() + kRetryAfter, std::move(input));
}

bool Loader::load(Task& task, const Spooling& spooling) {
  const Input& input = task.input;
  task.record.given = stages_.settings.given;
  task.record.made_by = "unweave " UNWEAVE_VERSION;
  if (input.is_usable()) task.record.origin = origin_of(input);
  const Sink::Claimed claimed = stages_.sink.claim(task);
  if (claimed == Sink::Claimed::by_another) put_off(input);
  if (claimed != Sink::Claimed::yes) return false;
  if (!input.is_usable()) throw InputError(input.problem.empty() ? input.refusal : input.problem);
  stages_.naming.check_stems(input);

  try {
    decode(task, spooling);
  } catch (const RecordingIsStuck&) {
    task.claim = nullptr;
    const std::lock_guard lock(mutex_);
    of_stuck_recordings_.push_back(input);
    return false;
  } catch (const InputError& error) {
    // Among several files, the one that is damaged may have given none of the picked channels.
    task.is_damaged = dynamic_cast<const Unavailable*>(&error) == nullptr &&
                      (input.sources.size() == 1 || !stages_.job.settings.channels);
    throw;
  }
  AudioShape of_stems = task.record.shape;
  if (stages_.configuration.gives_one_channel() || stages_.configuration.is_mono)
    of_stems.channels = 1;
  check_writable(of_stems, stages_.job.format);
  return !stages_.sink.is_finished_after_all(task);
}

void Loader::store(Task& task, Audio empty, const std::function<Audio()>& next) {
  const Budget& budget = stages_.budget;
  task.samples = SampleStore(std::move(empty));
  task.is_large = false;
  for (Audio piece; !(piece = next()).samples.empty(); stages_.cancellation_point()) {
    task.samples.append(piece);
    if (task.is_large) continue;
    task.is_large = task.samples.shape().samples() > budget.most_small_samples ||
                    is_long(task.samples.shape(), stages_.configuration);
    if (!task.is_large) continue;
    if (!task.reservation) {
      task.reservation = stages_.waiting.reserve(
          std::max(share_of_large(budget), Index{sizeof(float)} * task.samples.shape().samples()));
    }
    task.samples.make_room(bytes_in_memory(budget, task), stages_.workspace.own_folder());
  }
}

void Loader::align(Task& task, const SideBySide& sources) {
  SampleStore joined = std::move(task.samples);
  const Alignment alignment =
      align_files(joined.source(), sources.files(stages_.configuration.channels),
                  [this] { stages_.cancellation_point(); });
  task.record.warnings = sources.warnings(!alignment.audio) + alignment.warnings;
  if (!alignment.audio) {
    task.samples = std::move(joined);
    return;
  }
  const AudioSource& audio = *alignment.audio;
  const std::vector<IndexRange> pieces = audio.pieces();
  auto next = pieces.begin();
  store(task, {audio.shape.sample_rate, audio.shape.channels, {}},
        [&] { return next == pieces.end() ? Audio() : audio.read(*next++); });
  task.record.clocks = alignment.clocks;
}

void Loader::decode(Task& task, const Spooling& spooling) {
  const Budget& budget = stages_.budget;
  const AudioStream stream = opener_.open(task.input, task.record.origin.stamps, spooling);
  task.record.origin.stamps = stream.stamps;
  const std::vector<Index>& picked = stages_.configuration.channels;
  Metadata& metadata = (task.metadata = {stream.metadata}).front();
  if (const std::optional<Segment>& part = task.input.segment)
    task.start_seconds =
        static_cast<double>(part->first_frame(stream.sample_rate)) / stream.sample_rate;
  if (!picked.empty() || stages_.configuration.is_mono) metadata.speakers = 0;
  const auto pick = [&](Audio audio) {
    return picked.empty() ? std::move(audio) : picked_channels(audio, picked);
  };
  const Audio like = pick({stream.sample_rate, stream.channels, {}});
  const int rate = stages_.job.sample_rate;
  // Samples are checked before they are resampled, which would spread a NaN.
  const NextFrames next = at_rate(
      [&, done = Index{0}](Index frames) mutable {
        Audio piece = pick(stream.read(frames));
        if (!piece.samples.empty() || done == 0) check_audio(piece, done, picked);
        done += piece.frames();
        return piece;
      },
      like, rate);
  if (rate != 0) metadata.change_rate(like.sample_rate, rate);
  Hasher hasher;
  store(task, {rate != 0 ? rate : like.sample_rate, like.channels, {}}, [&] {
    Audio piece = next(kSamplesAtOnce / stream.channels);
    hasher.add(piece.samples.data(), piece.samples.size() * sizeof(float));
    return piece;
  });
  if (task.samples.shape().frames == 0) throw InputError("it is shorter than one sample at --rate");
  task.record.warnings = stream.warnings();
  if (task.input.aligns) align(task, *stream.sources);
  task.record.shape = task.samples.shape();
  if (stages_.configuration.planner.has_stem_for_each_channel) {
    name_channels(task, stream, picked, rate);
    stages_.naming.check_stems(task.input);
    for (const std::string& name : task.input.channel_names)
      hasher.add(name.c_str(), name.size() + 1);
  }
  task.guidance.turns = guiding_turns(task.input);
  task.guidance.score = task.input.score;
  if (!task.input.turns.empty() || task.input.score)
    hasher.add(task.record.origin.guide.data(), task.record.origin.guide.size());
  if (!task.input.estimates.empty())
    task.guidance.estimates =
        decode_estimates(task.input, task.record.shape, rate, bytes_in_memory(stages_.budget, task),
                         spooling, hasher);
  task.record.samples_hash = hasher.text();

  if (task.is_large) return;
  task.reservation = nullptr;  // it may have been large before it was aligned
  const Index copies = 1 + std::ssize(stages_.configuration.planner.stems);
  task.reservation =
      stages_.waiting.reserve(std::max(copies * Index{sizeof(float)} * task.record.shape.samples(),
                                       budget.waiting_bytes / budget.waiting_tracks));
}

}  // namespace unweave
