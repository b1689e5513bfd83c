// Working on the items of a batch that are alike.
#pragma once

#include <map>

#include "kernels/batch.hpp"

namespace unweave {

template <class T>
std::vector<T> picked(const std::vector<T>& all, const std::vector<Index>& indices) {
  std::vector<T> some;
  some.reserve(indices.size());
  for (const Index i : indices) some.push_back(all[i]);
  return some;
}

/// The items whose key(item) is the same, in groups.
template <class Key>
std::vector<std::vector<Index>> groups_by(Index items, const Key& key) {
  std::map<std::decay_t<decltype(key(0))>, std::vector<Index>> by_key;
  for (Index item = 0; item < items; ++item) by_key[key(item)].push_back(item);
  std::vector<std::vector<Index>> groups;
  groups.reserve(by_key.size());
  for (auto& entry : by_key) groups.push_back(std::move(entry.second));
  return groups;
}

/// One result for each item, where work(group) gives those of each such group.
template <class Key, class Work>
auto map_groups(Index items, const Key& key, const Work& work) {
  std::invoke_result_t<Work, const std::vector<Index>&> all(items);
  for (const std::vector<Index>& group : groups_by(items, key)) {
    auto results = work(group);
    for (std::size_t i = 0; i < group.size(); ++i) all[group[i]] = std::move(results[i]);
  }
  return all;
}

}  // namespace unweave
