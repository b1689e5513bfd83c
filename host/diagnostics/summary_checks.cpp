// The operations on components and on voices.
#include <fmt/format.h>

#include <cmath>

#include "host/analysis/factorization/fit.hpp"
#include "host/analysis/transforms/framing.hpp"
#include "host/diagnostics/check_list.hpp"
#include "host/methods/nmf/memberships.hpp"
#include "host/methods/speech/background.hpp"
#include "host/methods/speech/component_features.hpp"

namespace unweave::checks {
namespace {

/// These figures are differences of logarithms or of sums, which lose digits.
constexpr double kSummary = 1e-3;

/// Each row as a matrix of its own, so that it is judged by its own size.
Results by_row(const Results& tables) {
  Results rows;
  for (const Matrix& table : tables) {
    for (Index row = 0; row < table.rows; ++row)
      std::copy_n(table.row(row), table.cols, rows.emplace_back(1, table.cols).row(0));
  }
  return rows;
}

/// Clips of unlike lengths. The first has digital silence at both ends.
struct Clips {
  Bands bands = pooled_bands(hann_framing(128, 32), 8000);
  Axes axes{bands, 0.032};
  Batch powers;

  explicit Clips(Backend& backend) {
    std::vector<Matrix> all = random_matrices({{75, bands.size()}, {33, bands.size()}}, 1, 0.1F);
    for (Matrix& own : all) {
      for (Index t = 0; t < own.rows; ++t) {
        const float level = own.rows > 70 && (t < 4 || t > 70) ? 0 : own(t, 0) * own(t, 0);
        for (Index f = 0; f < own.cols; ++f) own(t, f) *= level;
      }
    }
    powers = backend.upload(all);
  }
};

/// For more components than a warp has lanes, and for few.
Batch random_features(Backend& backend) {
  return random_batch(backend, {{feature::kCount, 70}, {feature::kCount, 9}}, 3);
}

}  // namespace

void add_component_checks(CheckList& list) {
  for (const ModelSize size : {ModelSize{5}, {2, 3, 2}}) {
    list.add_reducible("features, " + describe(size), kSummary, [=](Backend& b) {
      const Clips clips(b);
      const Model model = random_model(b, clips.powers, size, 2, 0);
      return by_row(b.download(measure_features(b, clips.powers, model, clips.axes)));
    });
  }
  for (const auto& kind : {std::pair(2, FeatureScales::fitted), {3, FeatureScales::even}}) {
    list.add(fmt::format("grouping, {} sources", kind.first), kIterated, [=](Backend& b) {
      const Batch features = random_features(b);
      const Batch groupings =
          b.learn_groupings(features, grouping_rule(kind.first, 7, kind.second));
      return download_all(b, {groupings, b.memberships_in(groupings, features)});
    });
  }
  list.add_batch("order by register", kExact,
                 [](Backend& b) { return b.order_by_register(random_features(b)); });
  list.add_batch("rectify rows", kExact, [](Backend& b) {
    return b.rectify_rows(random_batch(b, ragged_shapes(), 1, -1));
  });
  list.add_batch("highest keys", kExact, [](Backend& b) {
    const Batch keys = b.upload(one_each({1, 3, 2, 5, NAN, 5}));
    std::vector<Shape> shapes(6, {3, 35});
    shapes.resize(12, {1, 2});
    return b.highest(random_batch(b, shapes, 1), keys, 3, 2);
  });
}

void add_voice_checks(CheckList& list) {
  list.add("pauses and the steady background", kOnePass, [](Backend& b) {
    const SteadyBackground steady = steady_background(b, Clips(b).powers);
    return download_all(b, {steady.powers, steady.sounding, steady.low});
  });
  list.add_reducible("speech features", kSummary, [](Backend& b) {
    const Clips clips(b);
    const Model model = random_model(b, clips.powers, {5}, 2, 0);
    const Batch features = random_batch(b, {{feature::kCount, 10}, {feature::kCount, 10}}, 3);
    return by_row(
        b.download(measure_speech_features(b, clips.powers, model, features, clips.axes, 0)));
  });
  list.add_batch("features of a background", kIterated, [](Backend& b) {
    const Clips clips(b);
    return background_features(b, clips.powers, steady_background(b, clips.powers), clips.axes);
  });
  list.add_batch("features of pitch", kIterated, [](Backend& b) {
    const Batch salience = random_batch(b, {{70, 130}, {2, 130}, {33, 130}}, 1);
    return b.pitch_features(salience, b.row_sums(salience), {1, 3});
  });
  list.add_batch("verdicts on voices", kIterated, [](Backend& b) {
    const Batch clip_features = random_batch(b, std::vector(3, Shape{1, clip_feature::kCount}), 1);
    VoiceWeights weights{};
    const Matrix drawn = random_matrices({{2, clip_feature::kCount}}, 2, -1)[0];
    std::copy_n(drawn.row(0), clip_feature::kBackgroundDb, weights.background.begin());
    std::copy_n(drawn.row(1), clip_feature::kBackgroundDb, weights.speech.begin());
    const auto each = [&](const std::vector<double>& values) { return b.upload(one_each(values)); };
    return b.judge_voices(
        clip_features, {each({4, 1, 0}), each({3, 0.2, 0}), each({1, 0.9, 0}), each({0.5, 0.8, 0})},
        weights);
  });
}

}  // namespace unweave::checks
