// Puts the classes of all bins into one order.
#pragma once

#include "kernels/arrays/team.hpp"

namespace unweave::bins {

/// out = (in − its mean) / its norm. Each row counts as a bin.
struct StandardizingTask {
  Index bins;
  Rows in;
  Rows out;

  float* squares = nullptr;

  constexpr void place(Arena& arena) { squares = arena.take(in.cols); }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index row) const {
    const float mean = team.sum(in.row(row), in.cols) / static_cast<float>(in.cols);
    team.for_columns(1, in.cols, [&](Index, Index t) {
      squares[t] = (in(row, t) - mean) * (in(row, t) - mean);
    });
    const float scale = 1 / std::sqrt(team.sum(squares, in.cols) + kSilentPower);
    team.for_columns(1, in.cols,
                     [&](Index, Index t) { out(row, t) = (in(row, t) - mean) * scale; });
  }
};

/// scores = references · rowsᵀ, classes × classes. best[S] is the most that the rows in the set S
/// can score against the first |S| references.
struct MatchingTask {
  Index bins;
  Rows in;
  Rows references;
  Index width;
  Rows orders;

  Rows scores = {};
  float* best = nullptr;

  constexpr void place(Arena& arena) {
    scores = arena.take(orders.cols, orders.cols);
    best = arena.take(Index{1} << orders.cols);
  }

  /// The row of `set` that takes reference k, the last one of that set.
  UNWEAVE_DEVICE Index last_of(Index set, Index k, float& most) const {
    Index chosen = -1;
    for (Index row = orders.cols - 1; row >= 0; --row) {
      const Index bit = Index{1} << row;
      if ((set & bit) == 0) continue;
      const float total = best[set - bit] + scores(k, row);
      if (chosen >= 0 && total <= most) continue;
      chosen = row;
      most = total;
    }
    return chosen;
  }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index bin) const {
    const Index classes = orders.cols;
    team.correlate(group_of(references, bin / width, classes), group_of(in, bin, classes), scores);
    team.for_each(1, 1, [&](Index, Index) {
      const Index all = (Index{1} << classes) - 1;
      float most = best[0] = 0;
      for (Index set = 1; set < all; ++set) {
        Index size = 0;
        for (Index rest = set; rest != 0; rest &= rest - 1) ++size;
        last_of(set, size - 1, most);
        best[set] = most;
      }
      for (Index k = classes - 1, set = all; k >= 0; --k) {
        const Index row = last_of(set, k, most);
        orders(bin, k) = static_cast<float>(row);
        set -= Index{1} << row;
      }
    });
  }
};

/// out[band, k] = Σ in[f, o_k] / width, over the band's f. Each row of `out` counts as a bin.
struct PoolingTask {
  Index bins;
  Rows in;
  Rows orders;
  Rows out;
  Index classes;
  Index width;

  constexpr void place(Arena& /*arena*/) const {}

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index row) const {
    const Index k = row % classes;
    const Index first = row / classes * width;
    const Index count = std::min(Index{width}, in.rows / classes - first);
    const float part = 1 / static_cast<float>(width);
    for (Index f = first; f < first + count; ++f) {
      const float* own =
          in.row(f * classes + (orders.data == nullptr ? k : static_cast<Index>(orders(f, k))));
      if (f == first) {
        team.for_columns(1, in.cols, [&](Index, Index t) { out(row, t) = part * own[t]; });
      } else {
        team.for_columns(1, in.cols, [&](Index, Index t) { out(row, t) += part * own[t]; });
      }
    }
  }
};

template <class Runner>
Batch standardize_rows(Runner&& runner, const Batch& batch) {
  Batch result = runner.allocate(batch.shapes());
  runner.run(batch.size(), [&](Index i) {
    return StandardizingTask{batch.shape(i).rows, rows_of(batch, i), rows_of(result, i)};
  });
  return result;
}

template <class Runner>
Batch match_classes(Runner&& runner, const Batch& batch, Index classes, const Banded& references) {
  Batch orders = runner.allocate(per_group_shapes(batch, classes, classes));
  runner.run(batch.size(), [&](Index i) {
    return MatchingTask{orders.shape(i).rows, rows_of(batch, i), rows_of(references.rows, i),
                        references.width, rows_of(orders, i)};
  });
  return orders;
}

template <class Runner>
Batch pool_classes(Runner&& runner, const Batch& batch, Index classes, const Batch& orders,
                   Index width) {
  Batch result = runner.allocate(regrouped_shapes(batch, classes, classes, width));
  runner.run(batch.size(), [&](Index i) {
    return PoolingTask{result.shape(i).rows, rows_of(batch, i), rows_of(orders, i),
                       rows_of(result, i),   classes,           width};
  });
  return result;
}

}  // namespace unweave::bins
