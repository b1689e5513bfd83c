#include "host/scoring/metrics/likeliest_mixture.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "host/scoring/metrics/distances.hpp"
#include "host/scoring/metrics/evaluate.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr std::size_t kVoters = 15;
constexpr double kAddingUpDb = 10;

std::filesystem::path folder_of(const TrackFiles& truth) {
  return truth.mixtures.begin()->second.parent_path().parent_path();
}

/// G, the inner products of the estimates.
Eigen::MatrixXd gram_of(const std::vector<NamedAudio>& estimates) {
  const Index count = std::ssize(estimates);
  Eigen::MatrixXd gram(count, count);
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j <= i; ++j)
      gram(i, j) = gram(j, i) = inner_product(estimates[i].audio, estimates[j].audio);
  }
  gram.diagonal() *= 1 + 1e-9;  // for estimates that are copies
  return gram;
}

/// The part of the mixture's energy that lies in the span of the estimates: dᵀG⁻¹d / ‖x‖².
double explained(const AudioSource& mixture, const std::vector<NamedAudio>& estimates,
                 const Eigen::MatrixXd& gram) {
  Eigen::VectorXd shared(gram.rows());
  for (Index i = 0; i < shared.size(); ++i) shared(i) = inner_product(estimates[i].audio, mixture);
  return shared.dot(gram.ldlt().solve(shared)) / inner_product(mixture, mixture);
}

}  // namespace

std::string likeliest_mixture(const TrackFiles& truth, const TrackFiles& guess) {
  const std::vector<NamedAudio> estimates = read_stems(guess.stems);
  const AudioSource sum = sum_of(estimates);
  const Eigen::MatrixXd gram = gram_of(estimates);
  std::pair<double, std::string> by_sum{-INFINITY, truth.mixtures.begin()->first};
  std::pair<double, std::string> by_span = by_sum;
  for (const auto& [name, path] : truth.mixtures) {
    const AudioSource mixture = read_stems({{name, path}}, &sum, guess.stems[0].path)[0].audio;
    if (const double fit = si_sdr(mixture, sum); fit > by_sum.first) by_sum = {fit, name};
    if (const double fit = explained(mixture, estimates, gram); fit > by_span.first)
      by_span = {fit, name};
  }
  if (by_sum.first > kAddingUpDb) return by_sum.second;
  // Estimates of all the stems span every mixture, and only one mixture holds them all.
  const bool has_all =
      estimates.size() >= truth.stems.size() && truth.mixtures.contains("mix_both");
  return has_all ? "mix_both" : by_span.second;
}

void MixtureVote::add(const TrackFiles& truth, const TrackFiles& guess) {
  std::vector<std::string>& votes = votes_[folder_of(truth)];
  if (votes.size() == kVoters) return;
  try {
    votes.push_back(likeliest_mixture(truth, guess));
  } catch (const InputError&) {
    return;  // It is reported when the track is scored.
  }
}

std::string MixtureVote::winner(const TrackFiles& truth) const {
  const auto found = votes_.find(folder_of(truth));
  if (found == votes_.end() || found->second.empty()) return "";
  const std::vector<std::string>& votes = found->second;
  return *std::ranges::max_element(
      votes, {}, [&](const std::string& name) { return std::ranges::count(votes, name); });
}

}  // namespace unweave
