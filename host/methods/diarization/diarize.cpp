#include "host/methods/diarization/diarize.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/analysis/transforms/overlap.hpp"
#include "host/io/audio/convert.hpp"
#include "host/methods/diarization/speakers.hpp"
#include "host/methods/meetings/meeting.hpp"
#include "host/methods/rooms/signatures.hpp"
#include "kernels/steps.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr int kLeastRate = 4000;

AudioSource at_channels(const AudioSource& audio, const std::vector<Index>& channels) {
  if (std::ssize(channels) == audio.shape.channels) return audio;
  return {{audio.shape.sample_rate, static_cast<int>(channels.size()), audio.shape.frames},
          [audio, channels](IndexRange frames) {
            return picked_channels(audio.read(frames), channels);
          }};
}

/// A few that work in those frames, by some looks at them. They are spread over the array.
std::vector<Index> distinct_microphones(const AudioSource& audio, IndexRange frames,
                                        std::vector<Index> channels) {
  constexpr Index kLooks = 8;
  channels.resize(std::min<std::size_t>(channels.size(), kMostMicrophones));
  std::ranges::sort(channels);
  if (channels.size() < 2) return channels;
  const EvenBlocks parts{frames.count, kLooks};
  const AudioSource some = at_channels(audio, channels);
  std::vector<float> samples;
  for (Index n = 0; n < kLooks; ++n) {
    const IndexRange part = parts.block(n);
    const Audio look = some.read(
        {frames.first + part.first, std::min<Index>(part.count, audio.shape.sample_rate)});
    samples.insert(samples.end(), look.samples.begin(), look.samples.end());
  }
  const Index count = std::ssize(channels);
  const Microphones found =
      inspect_microphones(steps_of({samples.data(), std::ssize(samples) / count, count, count}));
  return channels_to_time(found.working.empty() ? channels : picked(channels, found.working));
}

class Diarizer {
 public:
  Diarizer(Backend& backend, const Workers& workers, const AudioSource& audio,
           std::optional<Index> count)
      : backend_(backend),
        workers_(workers),
        audio_(audio),
        step_(kStepFrames * signature_framing(audio.shape.sample_rate).hop),
        ranking_(rank_microphones(audio, {}, 0)),
        speakers_(ceil_div(audio.shape.frames, step_), count) {}

  std::vector<Turn> run() {
    std::vector<Coverage> parts = coverages(ranking_, audio_.shape.frames, kWindowSteps * step_);
    for (Coverage& part : parts)
      part.channels = distinct_microphones(audio_, part.frames, part.channels);
    // People are told apart best where most microphones hear them.
    std::ranges::stable_sort(parts, std::greater(),
                             [](const Coverage& own) { return own.channels.size(); });
    if (parts.front().channels.size() == 1)
      throw InputError(
          "only one of its channels works and is no copy, and finding who speaks takes two; --rttm "
          "could give the turns");
    for (const Coverage& part : parts) {
      if (!part.channels.empty()) listen_to(part);
    }
    return turns_in_seconds();
  }

 private:
  void listen_to(const Coverage& part) {
    constexpr Index kMostSteps = 1024;  // 131 s
    constexpr Index kLeastSteps = 256;
    constexpr Index kContextSteps = 32;
    const Index first = part.frames.first / step_;
    const Index steps = ceil_div(part.frames.end(), step_) - first;
    const IndexRange shared = ranking_.shared_by(part.channels);
    const Index start = std::min(ceil_div(shared.first, step_), first);
    const IndexRange audible{start, std::max(shared.end() / step_, first + steps) - start};
    const EvenBlocks blocks{steps, ceil_div(steps, kMostSteps)};
    for (Index k = 0; k < blocks.count; ++k) {
      const IndexRange output{first + blocks.block(k).first, blocks.block(k).count};
      IndexRange context =
          output.widened(std::max(kContextSteps, kLeastSteps - output.count)).within(audible);
      context.count = round_up(context.count, kWindowSteps);
      listen_to({context, output, speakers_.excerpts()}, part.channels);
    }
  }

  void listen_to(Stretch stretch, std::vector<Index> channels) {
    const auto misses = [&](Index channel, const SpeakerExcerpt& excerpt) {
      const IndexRange frames{excerpt.steps.first * step_, excerpt.steps.count * step_};
      return 4 * frames.within(ranking_.spans[channel]).count < 3 * frames.count;
    };
    // Rather do without a microphone that came late than without the people who spoke before it.
    std::vector<Index> common = channels;
    for (const SpeakerExcerpt& excerpt : stretch.excerpts)
      std::erase_if(common, [&](Index m) { return misses(m, excerpt); });
    if (common.size() >= 2) channels = common;
    for (const Index m : channels)
      std::erase_if(stretch.excerpts, [&](const SpeakerExcerpt& own) { return misses(m, own); });

    std::vector<IndexRange> runs;
    runs.reserve(stretch.excerpts.size() + 1);
    for (const SpeakerExcerpt& excerpt : stretch.excerpts) runs.push_back(excerpt.steps);
    runs.push_back(stretch.context);
    speakers_.add(stretch,
                  find_voices(backend_, measure_steps(backend_, workers_,
                                                      at_channels(audio_, channels), runs)));
  }

  /// To the millisecond, as an RTTM has them.
  std::vector<Turn> turns_in_seconds() {
    // Words begin and end softly.
    constexpr double kMarginSteps = 0.5;
    const auto seconds = [&](double step) {
      const double exact = step * static_cast<double>(step_) / audio_.shape.sample_rate;
      return std::floor(1000 * std::clamp(exact, 0.0, audio_.shape.seconds())) / 1000;
    };
    std::vector<Turn> turns;
    Index number = 0;
    for (const std::vector<IndexRange>& own : speakers_.finish()) {
      const std::string name = fmt::format("speaker_{}", ++number);
      for (const IndexRange run : own)
        turns.push_back({name, seconds(static_cast<double>(run.first) - kMarginSteps),
                         seconds(static_cast<double>(run.end()) + kMarginSteps)});
    }
    std::ranges::stable_sort(turns, {}, &Turn::start);
    return turns;
  }

  Backend& backend_;
  const Workers& workers_;
  const AudioSource& audio_;
  Index step_;  ///< in frames of the audio
  Ranking ranking_;
  Speakers speakers_;
};

}  // namespace

Diarization diarize(Backend& backend, const Workers& workers, const AudioSource& audio,
                    std::optional<Index> speakers) {
  if (audio.shape.channels < 2)
    throw InputError(
        "it has one channel, and finding who speaks takes two microphones or more; --rttm could "
        "give the turns");
  if (audio.shape.sample_rate < kLeastRate)
    throw InputError(fmt::format("it has {} Hz, and finding who speaks takes at least {}",
                                 audio.shape.sample_rate, kLeastRate));
  const Backend::Stage stage(backend, "diarisation");
  Diarization found{Diarizer(backend, workers, audio, speakers).run()};
  const Index count = std::ssize(speakers_of(found.turns));
  if (count == 0) {
    found.warnings.emplace_back("no speech was found in it");
  } else if (count < speakers) {
    found.warnings.push_back(
        fmt::format("only {} of the {} speakers could be told apart", count, *speakers));
  }
  return found;
}

}  // namespace unweave
