#include "host/scoring/metrics/stereo_ceiling.hpp"

#include <Eigen/Eigenvalues>
#include <numeric>

#include "host/scoring/metrics/distances.hpp"

namespace unweave {
namespace {

/// Keeps the filter regular when all the sources have one direction. It is then the ratio mask.
constexpr double kLeastDiffuseness = 1e-6;

struct Placement {
  std::vector<Direction> directions;
  DiffuseModel diffuse;
};

/// A source's direction is its principal axis. A diffuse part δ puts δ/2 of the energy across it.
Placement placement_of(const std::vector<AudioSource>& sources) {
  Placement placement;
  Eigen::Vector2d energies = Eigen::Vector2d::Zero();
  for (const AudioSource& source : sources) {
    const auto covariance = [](const Excerpt& piece) -> Eigen::Matrix2d {
      const auto samples = piece.matrix().cast<double>();
      return samples.lazyProduct(samples.transpose());
    };
    const Eigen::SelfAdjointEigenSolver<Eigen::Matrix2d> axes(sum_over(covariance, source));
    const Eigen::Vector2f axis = axes.eigenvectors().col(1).cast<float>();
    placement.directions.push_back({axis(0), axis(1)});
    energies += axes.eigenvalues();
  }
  placement.diffuse = {
      static_cast<float>(std::max(2 * energies(0) / energies.sum(), kLeastDiffuseness)), kTiny};
  return placement;
}

/// The two channels of each source, and last those of their sum.
std::vector<Matrix> signals_of(const std::vector<AudioSource>& sources, IndexRange frames,
                               double level) {
  std::vector<Matrix> signals(2 * sources.size() + 2, Matrix(1, frames.count));
  const auto signal = [&](Index i) { return Eigen::ArrayXf::Map(signals[i].row(0), frames.count); };
  for (Index i = 0; i < 2 * std::ssize(sources); ++i) {
    signal(i) =
        excerpt_of(sources[i / 2].read(frames)).row(i % 2).transpose() / static_cast<float>(level);
    signal(2 * std::ssize(sources) + i % 2) += signal(i);
  }
  return signals;
}

void add_channel(Match& match, const Matrix& source, const Matrix& estimate) {
  const auto s = Eigen::VectorXf::Map(source.row(0), source.cols).cast<double>();
  const auto e = Eigen::VectorXf::Map(estimate.row(0), estimate.cols).cast<double>();
  match.source += s.squaredNorm();
  match.shared += s.dot(e);
  match.estimate += e.squaredNorm();
}

}  // namespace

void add_stereo_ceiling(Disjointness& result, Backend& backend, const Transform& transform,
                        const std::vector<AudioSource>& sources, double level,
                        const std::vector<IndexRange>& parts) {
  const Index count = std::ssize(sources);
  const Placement placement = placement_of(sources);
  std::vector<Index> of_sources(2 * count);
  std::iota(of_sources.begin(), of_sources.end(), 0);
  const auto filter = [&](const Batch& x) {
    return backend.wiener_images(x.select({2 * count, 2 * count + 1}),
                                 backend.magnitudes(x.select(of_sources), 2), placement.directions,
                                 {placement.diffuse}, Filtered::images);
  };

  std::vector<Match> filtered(count);
  std::vector<Match> mixed(count);
  for (const IndexRange part : parts) {
    const std::vector<Matrix> signals = signals_of(sources, part, level);
    const std::vector<Matrix> images =
        backend.download(transform(backend, backend.upload(signals), {filter},
                                   std::vector<Shape>(2 * count, {1, part.count})));
    for (Index i = 0; i < 2 * count; ++i) {
      add_channel(filtered[i / 2], signals[i], images[i]);
      add_channel(mixed[i / 2], signals[i], signals[2 * count + i % 2]);
    }
  }
  result.wiener_sdr = result.wiener_gain = 0;
  for (Index j = 0; j < count; ++j) {
    result.wiener_sdr += filtered[j].sdr() / count;
    result.wiener_gain += (filtered[j].si_sdr() - mixed[j].si_sdr()) / count;
  }
}

}  // namespace unweave
