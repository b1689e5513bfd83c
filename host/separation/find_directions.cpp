#include <fmt/format.h>

#include "host/audio/check.hpp"
#include "host/methods/by_direction.hpp"
#include "host/separation/clips.hpp"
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
  const Survey survey = survey_directions(upload_clips(engine.state(), clips).mixtures).front();
  Directions directions{survey.relative_histogram(), {}, {}, survey.obstacle(2)};
  for (Index i = 0; i < std::ssize(survey.peaks); ++i)
    (i < survey.distinct ? directions.angles : directions.doubtful)
        .push_back(survey.peaks[i].position);
  std::sort(directions.angles.begin(), directions.angles.end());
  std::sort(directions.doubtful.begin(), directions.doubtful.end());
  return directions;
}

}  // namespace unweave
