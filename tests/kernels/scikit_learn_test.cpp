// NMF from a given start, against values from scikit-learn 1.9.1:
//   NMF(2, init="custom", solver="mu", beta_loss=..., max_iter=25, tol=0).fit_transform(V, W, H)
// Its X is frames × bins, so its W holds the activations and its H the templates.
#include <gtest/gtest.h>

#include "host/core/backends.hpp"
#include "tests/support/checks.hpp"

namespace unweave {
namespace {

struct Expected {
  Divergence divergence;
  std::vector<float> templates;
  std::vector<float> activations;
};

Matrix quarters(Index rows, Index cols, Index (*formula)(Index, Index)) {
  Matrix matrix(rows, cols);
  for (Index r = 0; r < rows; ++r) {
    for (Index c = 0; c < cols; ++c) matrix(r, c) = static_cast<float>(1 + formula(r, c)) / 4;
  }
  return matrix;
}

TEST(ScikitLearn, MultiplicativeSolverGivesTheSameFactors) {
  const std::vector<Expected> cases = {
      {Divergence::kl,
       {0.8082016F, 0.2797196F, 0.2573869F, 0.2456009F, 0.6359768F, 0.1480909F, 0.8776043F,
        0.7850368F, 0.6834787F, 1.0203351F},
       {0.0806520F, 1.3163096F, 1.7551976F, 0.6668629F, 1.3716016F, 0.3751787F, 1.3775009F,
        1.3558065F}},
      {Divergence::euclidean,
       {0.8488446F, 0.4382849F, 0.5949447F, 0.7599738F, 0.3305988F, 0.2495982F, 0.9394835F,
        0.6996059F, 0.4604498F, 1.4841776F},
       {0.0642077F, 0.3987812F, 1.8585305F, 0.7620208F, 1.2652778F, 0.8329124F, 0.8376856F,
        1.0241241F}},
      {Divergence::itakura_saito,
       {0.9142752F, 0.3867459F, 0.2566002F, 0.1176993F, 0.9483583F, 0.1838440F, 1.0002612F,
        0.9073368F, 0.8181536F, 1.1812412F},
       {0.0920485F, 1.1885231F, 1.4082400F, 0.4818702F, 1.0911080F, 0.2245056F, 1.4169714F,
        1.2865615F}},
  };
  const Matrix v = quarters(4, 5, [](Index t, Index f) { return (3 * t + 5 * f + t * f) % 7; });
  const Matrix w = quarters(2, 5, [](Index k, Index f) { return (2 * f + k) % 4; });
  const Matrix h = quarters(2, 4, [](Index k, Index t) { return (t + 2 * k) % 3; });
  for (const char* name : {"reference", "cpu", "auto"}) {
    Engine engine({.backend = name});
    Backend& backend = *engine.state().backend;
    for (const Expected& expected : cases) {
      const Model model{backend.upload({w}), backend.upload({h}), 2};
      backend.update_factors({backend.upload({v}), expected.divergence}, model, 25);
      EXPECT_GT(snr_db(backend.download(model.templates)[0].values, expected.templates), 100);
      EXPECT_GT(snr_db(backend.download(model.activations)[0].values, expected.activations), 100);
    }
  }
}

}  // namespace
}  // namespace unweave
