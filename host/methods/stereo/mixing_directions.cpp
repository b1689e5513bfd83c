#include "host/methods/stereo/mixing_directions.hpp"

#include <algorithm>
#include <cmath>

#include "host/core/arithmetic.hpp"

namespace unweave {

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

std::vector<Direction> directions_of(const Pannings& pannings) {
  std::vector<Direction> directions;
  for (const MixingDirections& panning : pannings) {
    for (const double angle : panning.angles) directions.push_back(direction_at(angle));
  }
  return directions;
}

MixingDirections mixing_directions_at(std::vector<double> angles, Index stems) {
  for (double& angle : angles)
    angle -= kAnglePeriod * std::floor((angle - kLowestAngle) / kAnglePeriod);
  MixingDirections panning{angles};
  std::sort(panning.angles.begin(), panning.angles.end());
  const auto end = angles.begin() + stems;
  for (Index j = 0; j < panning.size(); ++j) {
    if (std::find(angles.begin(), end, panning.angles[j]) != end) panning.kept.push_back(j);
  }
  return panning;
}

std::vector<Direction> pseudo_inverse(const MixingDirections& panning) {
  std::vector<Direction> rows;
  double determinant = 0;
  for (const double own : panning.angles) {
    // The adjugate of AAᵀ is Σ n nᵀ.
    double left = 0;
    double right = 0;
    for (const double other : panning.angles) {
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
    add_to(backend, result, pairs.every(2, channel).repeat(per_clip), gains);
  }
  return result;
}

Batch pan(Backend& backend, const Batch& sources, const std::vector<Direction>& directions) {
  std::vector<float> gains;
  for (const Direction a : directions) gains.insert(gains.end(), {a.left, a.right});
  return scaled(backend, sources.repeat(2), gains);
}

}  // namespace unweave
