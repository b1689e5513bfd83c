#include <fmt/format.h>

#include "host/analysis/transforms/overlap.hpp"
#include "host/core/backends.hpp"
#include "host/io/audio/audio_source.hpp"
#include "host/io/audio/check.hpp"
#include "host/io/audio/read.hpp"
#include "host/methods/common/loading.hpp"
#include "host/methods/stereo/estimate.hpp"
#include "unweave/analyze.hpp"
#include "unweave/error.hpp"

namespace unweave {

static_assert(Directions::kFirstDegree == kAngles.low &&
              Directions::kDegreesPerPoint * kAngles.points == kAngles.period);

namespace {

DirectionEstimate estimate_in_blocks(Engine::State& state, const AudioSource& audio) {
  constexpr Index kLongestBlock = 1 << 20;
  const EvenBlocks plan{audio.shape.frames, ceil_div(audio.shape.frames, kLongestBlock)};
  std::vector<Votes> votes;
  std::vector<double> powers;
  for (Index k = 0; k < plan.count; ++k) {
    const Mixtures block =
        load_mixtures(*state.backend, state.workers, {{&audio, {plan.block(k), plan.block(k)}}});
    votes.push_back(collect_votes(block.backend, block.signals, block.sample_rate).front());
    powers.push_back(block.blocks[0].energy / static_cast<double>(block.shape(0).samples()));
  }
  return estimate_from(plan.count == 1 ? votes.front() : merged_votes(votes, powers));
}

void check_stereo(int channels, const std::string& naming = "") {
  if (channels != 2)
    throw InputError(fmt::format("{}directions need 2 channels, and it has {}", naming, channels));
}

Directions directions_in(Engine& engine, const AudioSource& audio) {
  const DirectionEstimate estimate = estimate_in_blocks(engine.state(), audio);
  Directions directions{estimate.relative_histogram(), {}, {}, estimate.obstacle(2)};
  for (Index i = 0; i < std::ssize(estimate.peaks); ++i)
    (i < estimate.distinct ? directions.angles : directions.doubtful)
        .push_back(estimate.peaks[i].position);
  std::sort(directions.angles.begin(), directions.angles.end());
  std::sort(directions.doubtful.begin(), directions.doubtful.end());
  return directions;
}

}  // namespace

Directions find_directions(Engine& engine, const Audio& audio) {
  check_audio(audio);
  check_stereo(audio.channels);
  return directions_in(engine, view_of(audio));
}

Directions find_directions_in_file(Engine& engine, const std::filesystem::path& path) {
  AudioReader reader(path);
  check_stereo(reader.channels(), path.string() + ": ");
  return directions_in(engine,
                       stored(checked([&](Index frames) { return reader.read(frames); }, path)));
}

}  // namespace unweave
