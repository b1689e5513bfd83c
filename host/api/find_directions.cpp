#include <fmt/format.h>

#include "host/io/audio/check.hpp"
#include "host/methods/shared/by_direction.hpp"
#include "host/separation/driver/driver.hpp"
#include "unweave/analyze.hpp"
#include "unweave/error.hpp"

namespace unweave {

static_assert(Directions::kFirstDegree == kAngles.low &&
              Directions::kDegreesPerPoint * kAngles.points == kAngles.period);

Directions find_directions(Engine& engine, const Audio& audio) {
  check_audio(audio);
  if (audio.channels != 2)
    throw InputError(fmt::format("directions need 2 channels, and it has {}", audio.channels));
  const Audio* const clips[] = {&audio};
  const DirectionEstimate estimate =
      estimate_directions(upload_clips(engine.state(), clips)).front();
  Directions directions{estimate.relative_histogram(), {}, {}, estimate.obstacle(2)};
  for (Index i = 0; i < std::ssize(estimate.peaks); ++i)
    (i < estimate.distinct ? directions.angles : directions.doubtful)
        .push_back(estimate.peaks[i].position);
  std::sort(directions.angles.begin(), directions.angles.end());
  std::sort(directions.doubtful.begin(), directions.doubtful.end());
  return directions;
}

}  // namespace unweave
