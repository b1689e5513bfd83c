#include "host/diagnostics/synthetic_ensemble.hpp"

#include <cmath>
#include <numbers>

#include "host/methods/scores/notes.hpp"
#include "kernels/random.hpp"

namespace unweave {

MusicScore synthetic_score(int parts, double seconds, std::uint64_t seed) {
  MusicScore score;
  for (int n = 0; n < parts; ++n) {
    Part& part = score.emplace_back(Part{"part_" + std::to_string(n + 1)});
    const std::uint64_t stream = derive_seed(seed, n);
    for (std::size_t i = 0; i == 0 || part.notes.back().end < seconds; ++i) {
      const double start = i == 0 ? 0 : part.notes.back().end;
      const double length = random_unit(stream, 2 * i) < 0.5 ? 0.4 : 0.8;
      const int pitch = 64 - 8 * n + static_cast<int>(10 * random_unit(stream, 2 * i + 1));
      part.notes.push_back({start, start + length, pitch});
    }
  }
  return score;
}

std::vector<std::vector<float>> synthetic_players(const MusicScore& score, int sample_rate,
                                                  Index frames) {
  constexpr int kPartials = 10;
  constexpr double kFadeSeconds = 0.03;
  std::vector players(score.size(), std::vector<float>(frames));
  for (std::size_t n = 0; n < score.size(); ++n) {
    for (const Note& note : score[n].notes) {
      const double hertz = hertz_of(note.pitch);
      const auto first = static_cast<Index>(std::ceil(note.start * sample_rate));
      for (Index i = first; i < std::min(frames, static_cast<Index>(note.end * sample_rate)); ++i) {
        const double age = static_cast<double>(i) / sample_rate - note.start;
        const double turns =
            hertz * (age + 1e-4 * std::sin((31 + 3 * static_cast<double>(n)) * age));
        double sum = 0;
        for (int h = 1; h <= kPartials && 2.1 * h * hertz < sample_rate; ++h)
          sum += (0.6 + 0.8 * random_unit(n, h)) * std::sin(2 * std::numbers::pi * h * turns) / h;
        const double envelope = std::min(age, note.end - note.start - age) / kFadeSeconds;
        players[n][i] += static_cast<float>(0.08 * std::min(envelope, 1.0) * sum);
      }
    }
  }
  return players;
}

Audio played_together(const std::vector<std::vector<float>>& players, int sample_rate) {
  Audio sum{sample_rate, 1, std::vector<float>(players.front().size())};
  for (const std::vector<float>& player : players)
    std::ranges::transform(player, sum.samples, sum.samples.begin(), std::plus());
  return sum;
}

Audio at_close_microphones(const std::vector<std::vector<float>>& sources, int sample_rate,
                           double loss_db) {
  constexpr int kEchoes = 12;
  const Index count = std::ssize(sources);
  const Index frames = std::ssize(sources.front());
  Audio heard{sample_rate, static_cast<int>(count), std::vector<float>(count * frames)};
  for (Index pair = 0; pair < count * count; ++pair) {
    const Index m = pair / count;
    const Index k = pair % count;
    for (int echo = 0; echo < (m == k ? 1 : kEchoes); ++echo) {
      const double seconds = 0.003 + 0.004 * (echo + random_unit(pair, echo));
      const Index delay = m == k ? 0 : std::llround(seconds * sample_rate);
      const auto gain = static_cast<float>(
          m == k ? 1 : 0.66 * std::pow(10, -loss_db / 20) * std::pow(-0.75, echo));
      for (Index i = delay; i < frames; ++i)
        heard.samples[i * count + m] += gain * sources[k][i - delay];
    }
  }
  return heard;
}

}  // namespace unweave
