#include "host/directions/panorama.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/arithmetic.hpp"
#include "unweave/error.hpp"

namespace unweave {

double wrapped_angle(double angle) {
  return angle - kAnglePeriod * std::floor((angle - kLowestAngle) / kAnglePeriod);
}

Index nearest_angle(const std::vector<double>& angles, double angle) {
  const auto distance = [angle](double other) {
    return std::abs(std::remainder(other - angle, kAnglePeriod));
  };
  return std::min_element(angles.begin(), angles.end(),
                          [&](double a, double b) { return distance(a) < distance(b); }) -
         angles.begin();
}

Direction direction_at(double angle) {
  return {static_cast<float>(std::cos(angle * kDegree)),
          static_cast<float>(std::sin(angle * kDegree))};
}

std::vector<Direction> directions_of(const std::vector<Panorama>& panoramas) {
  std::vector<Direction> directions;
  for (const Panorama& panorama : panoramas) {
    for (const double angle : panorama.angles) directions.push_back(direction_at(angle));
  }
  return directions;
}

Panorama panorama_of(std::vector<double> angles, Index stems) {
  for (double& angle : angles) angle = wrapped_angle(angle);
  Panorama panorama{angles};
  std::sort(panorama.angles.begin(), panorama.angles.end());
  const auto end = angles.begin() + stems;
  for (Index j = 0; j < panorama.size(); ++j) {
    if (std::find(angles.begin(), end, panorama.angles[j]) != end) panorama.kept.push_back(j);
  }
  return panorama;
}

Panorama choose_panorama(const Survey& survey, const Settings& settings) {
  if (survey.one_signal)
    throw InputError(
        "its channels are identical up to a gain, or silent, so they carry no direction");
  std::vector<double> angles = settings.angles.value_or(std::vector<double>());
  const bool counting = settings.sources == kCountSources && angles.empty();
  const Index stems = counting ? std::max<Index>(survey.distinct, 2) : source_count(settings);
  if (angles.empty()) {
    for (const Peak& peak : survey.peaks) angles.push_back(peak.position);
    if (counting) angles.resize(survey.distinct);
    if (std::ssize(angles) < stems) {
      std::sort(angles.begin(), angles.end());
      throw InputError(fmt::format(
          "it shows {} direction{}{}{:.1f}{}, too few for {} sources; --angles can name them",
          angles.size(), angles.size() == 1 ? "" : "s", angles.empty() ? "" : " (",
          fmt::join(angles, ", "), angles.empty() ? "" : " degrees)", stems));
    }
    // A source that is left out of the model would leak into all the others.
    angles.resize(std::max(stems, survey.distinct));
  }
  Panorama panorama = panorama_of(angles, stems);
  panorama.diffuseness = survey.diffuseness();
  if (!survey.is_dry()) {
    panorama.warnings.emplace_back(
        "the sound is reverberant, wide or delayed in one channel, so the stems are zones of the "
        "stereo image rather than sources");
  }
  return panorama;
}

std::vector<Panorama> find_panoramas(const Mixtures& mixtures, const Settings& settings) {
  if (mixtures.channels != 2) {
    throw InputError(fmt::format("--{} needs two channels, and it has {}",
                                 settings.angles ? "angles" : "method " + method_for(settings).name,
                                 mixtures.channels));
  }
  std::vector<Panorama> panoramas;
  for (const Survey& survey : survey_directions(mixtures))
    panoramas.push_back(choose_panorama(survey, settings));
  return panoramas;
}

std::vector<Direction> pseudo_inverse(const Panorama& panorama) {
  std::vector<Direction> rows;
  double determinant = 0;
  for (const double own : panorama.angles) {
    // The adjugate of AAᵀ is Σ n nᵀ.
    double left = 0;
    double right = 0;
    for (const double other : panorama.angles) {
      const double apart = std::sin((own - other) * kDegree);
      left -= apart * std::sin(other * kDegree);
      right += apart * std::cos(other * kDegree);
      determinant += apart * apart / 2;
    }
    rows.push_back({static_cast<float>(left), static_cast<float>(right)});
  }
  for (Direction& row : rows)
    row = {static_cast<float>(row.left / determinant), static_cast<float>(row.right / determinant)};
  return rows;
}

Batch project(Backend& backend, const Batch& pairs, const std::vector<Direction>& rows) {
  const Index per_clip = 2 * std::ssize(rows) / pairs.size();
  Batch result = backend.zeros(pairs.every(2).repeat(per_clip).shapes());
  for (const Index channel : {0, 1}) {
    std::vector<float> gains(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i)
      gains[i] = channel == 0 ? rows[i].left : rows[i].right;
    backend.add_scaled(result, pairs.every(2, channel).repeat(per_clip), gains, kNoLeast, result);
  }
  return result;
}

Batch pan(Backend& backend, const Batch& sources, const std::vector<Direction>& directions) {
  std::vector<float> gains;
  for (const Direction a : directions) gains.insert(gains.end(), {a.left, a.right});
  Batch images = backend.zeros(sources.repeat(2).shapes());
  backend.add_scaled(images, sources.repeat(2), gains, kNoLeast, images);
  return images;
}

}  // namespace unweave
