#pragma once

#include <gtest/gtest.h>

#include "kernels/reference/backend.hpp"

namespace unweave {

using Values = std::vector<float>;

class Reference : public testing::Test {
 protected:
  /// A batch of matrices with this many rows each.
  Batch batch(Index rows, const std::vector<Values>& items) {
    std::vector<Matrix> matrices;
    for (const Values& values : items) {
      matrices.emplace_back(rows, std::ssize(values) / rows).values = values;
    }
    return backend.upload(matrices);
  }

  void expect_values(const Batch& actual, const std::vector<Values>& expected) {
    const std::vector<Matrix> matrices = backend.download(actual);
    ASSERT_EQ(matrices.size(), expected.size());
    for (std::size_t i = 0; i < expected.size(); ++i) {
      ASSERT_EQ(matrices[i].values.size(), expected[i].size());
      for (std::size_t j = 0; j < expected[i].size(); ++j) {
        EXPECT_NEAR(matrices[i].values[j], expected[i][j], 1e-5) << "item " << i << ", value " << j;
      }
    }
  }

  reference::ReferenceBackend backend;
};

}  // namespace unweave
