#include "host/methods/scores/note_model.hpp"

#include <set>

#include "host/core/arithmetic.hpp"
#include "host/methods/scores/notes.hpp"

namespace unweave {
namespace {

constexpr Index kPartials = 40;
constexpr Index kBroadBands = 32;
constexpr Index kMostTunings = 5;
constexpr double kCentsApart = 16;
/// Beyond so many components, an orchestra gets fewer tunings.
constexpr Index kRoom = 2000;
constexpr Index kRest = -1;

struct Component {
  Index part;
  int pitch;
  double hertz;  ///< 0 for a drum, and for the rest
};

/// Those of a clip, part by part, and last the rest.
struct Components {
  std::vector<Component> all;
  Matrix start;     ///< H, which is 0 where a component may not sound
  Matrix may_rise;  ///< 0 where a struck note can only die away, and else 1

  Index size() const { return std::ssize(all); }
};

Components components_of(const Performance& performance, double start_seconds, double frame_seconds,
                         Index frames) {
  constexpr double kBeforeSeconds = 0.07;
  constexpr double kAfterSeconds = 0.17;
  constexpr double kDrumSeconds = 0.3;
  constexpr double kDecaySeconds = 0.3;
  // A held note that a piano doubles would else go to the piano.
  constexpr double kStartOfStruck = 0.2;
  const auto frame = [&](double seconds) {
    return static_cast<Index>(std::ceil((seconds - start_seconds) / frame_seconds));
  };
  constexpr double kAttackSeconds = 0.28;
  struct Row {
    std::vector<float> start;
    std::vector<float> may_rise;
  };
  std::map<std::pair<Index, int>, Row> rows;  // by part and pitch
  for (Index n = 0; n < std::ssize(performance.played); ++n) {
    const Part& part = performance.played[n];
    for (const Note& note : part.notes) {
      const Index first = frame(note.start - kBeforeSeconds);
      const double end = std::max(note.end, part.is_drums ? note.start + kDrumSeconds : 0);
      const IndexRange own =
          IndexRange{first, frame(end + kAfterSeconds) - first}.within({0, frames});
      if (own.count == 0) continue;
      Row& row = rows[{n, note.pitch}];
      row.start.resize(frames);
      row.may_rise.resize(frames);
      const bool decays = dies_away(part) && !part.is_drums;
      for (Index t = own.first; t < own.end(); ++t) {
        const double age = static_cast<double>(t - first) * frame_seconds;
        row.start[t] =
            std::max(row.start[t],
                     decays ? static_cast<float>(kStartOfStruck / (1 + age / kDecaySeconds)) : 1);
        if (!decays || age < kAttackSeconds || t == 0) row.may_rise[t] = 1;
      }
    }
  }
  const Index side = (std::clamp<Index>(kRoom / (std::ssize(rows) + 1), 1, kMostTunings) - 1) / 2;
  Components components;
  std::vector<float> start;
  std::vector<float> may_rise;
  for (const auto& [key, row] : rows) {
    const bool is_drum = performance.played[key.first].is_drums;
    for (Index step = is_drum ? 0 : -side; step <= (is_drum ? 0 : side); ++step) {
      const double cents = performance.cents + kCentsApart * static_cast<double>(step);
      components.all.push_back(
          {key.first, key.second, is_drum ? 0 : hertz_of(key.second + cents / 100)});
      const auto gain = static_cast<float>(std::pow(0.7, std::abs(step)));
      for (const float value : row.start) start.push_back(gain * value);
      may_rise.insert(may_rise.end(), row.may_rise.begin(), row.may_rise.end());
    }
  }
  components.all.push_back({kRest, 0, 0});
  start.insert(start.end(), frames, 0.02F);
  may_rise.insert(may_rise.end(), frames, 1);
  components.start = components.may_rise = Matrix(components.size(), frames);
  components.may_rise.values = std::move(may_rise);
  components.start.values = std::move(start);
  return components;
}

/// Triangles that are evenly spaced on a scale like mel: kBroadBands × bands.
Matrix broad_bands(const std::vector<double>& centres) {
  Matrix bands(kBroadBands, std::ssize(centres));
  for (Index f = 0; f < bands.cols; ++f) {
    const double place =
        (kBroadBands - 1) * std::log1p(centres[f] / 300) / std::log1p(centres.back() / 300);
    for (Index b = 0; b < kBroadBands; ++b)
      bands(b, f) = static_cast<float>(std::max(1 - std::abs(place - static_cast<double>(b)), 0.0));
  }
  return bands;
}

/// W = Σ_h a_h bump_h + Σ_b n_b triangle_b. Each amplitude is a weighted mean over the components
/// that share it, of what the Kullback-Leibler update would give each alone.
class TiedTemplates {
 public:
  TiedTemplates(Backend& backend, const Components& components, const Analysis& analysis)
      : backend_(backend), components_(components.all), cols_(analysis.bands.size()) {
    const std::vector<double>& centres = analysis.bands.centres;
    const Index count = components.size();
    Matrix fundamentals(1, count);
    Matrix partials(count, kPartials);
    Matrix broad(count, kBroadBands);
    for (Index k = 0; k < count; ++k) {
      const double hertz = components_[k].hertz;
      fundamentals(0, k) = static_cast<float>(hertz / centres[1]);
      for (Index h = 0; h < kPartials; ++h) partials(k, h) = 2.5F / static_cast<float>(h + 1);
      for (Index b = 0; b < kBroadBands; ++b)
        broad(k, b) =
            (hertz > 0 ? 0.03F : 0.2F) * std::exp(-3.0F * static_cast<float>(b) / kBroadBands);
    }
    const Batch all = backend.upload({fundamentals, partials, broad, broad_bands(centres)});
    combs_ = {all.select({0}), kPartials,
              std::ranges::upper_bound(centres, kNotePooling.above_hz) - centres.begin()};
    amplitudes_ = all.select({1, 2});
    triangles_ = all.select({3});
    areas_ = sums_under(backend.filled({{count, cols_}}, 1));
  }

  Batch templates() const {
    Batch sum = backend_.harmonic_templates(combs_, amplitudes_.select({0}), cols_);
    add_to(backend_, sum, backend_.matmul(amplitudes_.select({1}), triangles_, false), {1},
           kFactorFloor);
    return sum;
  }

  /// From now on, pitches of one part share less by a factor of e for so many semitones between
  /// them.
  void tie_over(double semitones) {
    constexpr int kFurthest = 12;  // in those units; a smaller weight would make denormals
    const Index count = std::ssize(components_);
    Matrix ties(count, count);
    for (Index k = 0; k < count; ++k) {
      for (Index j = 0; j < count; ++j) {
        const Component& own = components_[k];
        if (own.part != components_[j].part) continue;
        const double distance = std::abs(own.pitch - components_[j].pitch) / semitones;
        if (distance == 0 || (own.hertz > 0 && distance < kFurthest))
          ties(k, j) = static_cast<float>(std::exp(-distance));
      }
    }
    ties_ = backend_.upload({ties}).repeat(2);
  }

  /// The gradient by W is Σ_t H − H · V/Λ, so its sums give both parts of the update.
  void update(const Target& target, const Model& model) {
    constexpr float kLeastAmplitude = 1e-7F;
    const Batch activations = model.activations.repeat(2);
    const Index frames = activations.shape(0).cols;
    const Batch ones = backend_.filled({{frames, kPartials}, {frames, kBroadBands}}, 1);
    const Batch positive = backend_.hadamard(areas_, backend_.matmul(activations, ones, false));
    const Batch negative = excess_of(
        backend_, positive, sums_under(backend_.gradient(target, model, Factor::templates)));
    const Batch counts = backend_.matmul(ties_, backend_.hadamard(amplitudes_, negative), false);
    const Batch exposures = backend_.matmul(ties_, positive, false);
    amplitudes_ = backend_.power(
        backend_.hadamard(counts, backend_.power(exposures, -1, kModelFloor)), 1, kLeastAmplitude);
  }

 private:
  /// Under the bumps, and under the triangles.
  Batch sums_under(const Batch& values) const {
    return concatenated(backend_, {backend_.sum_partials(combs_, values),
                                   backend_.matmul(values, triangles_, true)});
  }

  Backend& backend_;
  const std::vector<Component>& components_;
  Index cols_;
  Combs combs_;
  Batch triangles_;
  Batch amplitudes_;  ///< a and n
  Batch areas_;
  Batch ties_;
};

/// Keeps H to what the score allows, which an update does not: it leaves no zeros.
class Gates {
 public:
  Gates(Backend& backend, const Components& components) : backend_(backend) {
    Matrix may_sound = components.start;
    Matrix must_fall = may_sound;
    for (std::size_t i = 0; i < may_sound.values.size(); ++i) {
      may_sound.values[i] = may_sound.values[i] > 0 ? 1 : 0;
      must_fall.values[i] = may_sound.values[i] * (1 - components.may_rise.values[i]);
    }
    may_sound_ = backend.upload({may_sound});
    if (sum_of(must_fall) > 0) must_fall_ = backend.by_bin(backend.upload({must_fall}), 1);
  }

  Batch operator()(const Batch& activations) const {
    constexpr int kSteps = 2;  // each takes a low value one frame further
    Batch gated = backend_.hadamard(activations, may_sound_);
    if (must_fall_.empty()) return gated;
    const Batch by_frame = backend_.by_bin(gated, 1);
    const Index count = by_frame.shape(0).rows - 1;
    const Batch later = by_frame.rows(1, count);
    for (int step = 0; step < kSteps; ++step) {
      const Batch rises = excess_of(backend_, later, by_frame.rows(0, count));
      add_to(backend_, later, backend_.hadamard(rises, must_fall_.rows(1, count)), {-1}, 0);
    }
    return backend_.by_frame(by_frame, 1);
  }

 private:
  Backend& backend_;
  Batch may_sound_;
  Batch must_fall_;  ///< frames × components, if there is any such note
};

/// Λ of those components alone.
Batch model_of(Backend& backend, const Model& model, IndexRange rows) {
  return backend.reconstruct({model.templates.rows(rows.first, rows.count),
                              model.activations.rows(rows.first, rows.count), rows.count},
                             {});
}

}  // namespace

Index most_note_components(const MusicScore& score) {
  Index pitches = 0;
  for (const Part& part : score) {
    std::set<int> own;
    for (const Note& note : part.notes) own.insert(note.pitch);
    pitches += std::ssize(own);
  }
  return 1 + std::min(kMostTunings * pitches, std::max(kRoom, pitches));
}

NoteFit fit_notes(Backend& backend, const Analysis& analysis, const Performance& performance,
                  double start_seconds, Index iterations, bool has_rest) {
  constexpr double kWideSemitones = 3;
  constexpr double kNarrowSemitones = 0.6;
  constexpr Index kFreeIterations = 2;
  constexpr float kUnexplainedRatio = 2;
  const Components components = components_of(performance, start_seconds, analysis.frame_seconds,
                                              analysis.magnitudes.shape(0).rows);
  const Index count = components.size();
  TiedTemplates tied(backend, components, analysis);
  const Gates gates(backend, components);
  Model model{tied.templates(), backend.upload({components.start}), count};
  const Target target{analysis.magnitudes};
  const auto update_activations = [&] {
    backend.update_factors(
        {.magnitudes = target.magnitudes, .regularization = {.fixed_templates = count}}, model, 1);
    model.activations = gates(model.activations);
  };
  for (Index iteration = 0; iteration < iterations; ++iteration) {
    backend.cancellation_point();
    if (iteration == 0) tied.tie_over(kWideSemitones);
    if (iteration == ceil_div(iterations, 2)) tied.tie_over(kNarrowSemitones);
    update_activations();
    tied.update(target, model);
    model.templates = tied.templates();
  }
  // Free templates would take up whatever sounds along with their notes.
  for (Index iteration = 0; iteration < kFreeIterations && !has_rest; ++iteration) {
    update_activations();
    backend.update_factors(
        {.magnitudes = target.magnitudes, .regularization = {.fixed_activations = true}}, model, 1);
  }
  NoteFit fit;
  std::vector<Batch> shares;
  for (Index first = 0, end = 0; first < count - 1; first = end) {
    while (components.all[end].part == components.all[first].part) ++end;
    fit.parts.push_back(components.all[first].part);
    shares.push_back(model_of(backend, model, {first, end - first}));
  }
  if (has_rest) {
    shares.push_back(excess_of(backend, target.magnitudes,
                               scaled(backend, backend.reconstruct(model, {}), kUnexplainedRatio)));
    add_to(backend, shares.back(), model_of(backend, model, {count - 1, 1}));
  }
  if (!shares.empty()) fit.shares = concatenated(backend, shares);
  return fit;
}

}  // namespace unweave
