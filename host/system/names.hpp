// Looking things up by the name that a user gave.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

namespace unweave {

using Names = std::vector<std::string>;

inline Names operator+(Names names, const Names& more) {
  names.insert(names.end(), more.begin(), more.end());
  return names;
}

/// The position of `name`. Throws UsageError: "<what> must be a, b or c, not 'name'".
std::size_t index_of_choice(const std::vector<std::string>& choices, const std::string& name,
                            const std::string& what);

inline bool contains(const std::vector<std::string>& names, const std::string& name) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

/// The name, or else the first of name_2, name_3 and so on that is not taken, in any case.
std::string unused_name(const std::string& name, const Names& taken);

template <class Entry>
std::vector<std::string> names_of(const std::vector<Entry>& entries) {
  std::vector<std::string> names;
  names.reserve(entries.size());
  for (const Entry& entry : entries) names.emplace_back(entry.name);
  return names;
}

template <class Entry>
const Entry& find_named(const std::vector<Entry>& entries, const std::string& name,
                        const std::string& what) {
  return entries[index_of_choice(names_of(entries), name, what)];
}

}  // namespace unweave
