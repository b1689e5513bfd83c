// Lhotse's supervisions as the turns of meetings, and such turns as its cuts.
#pragma once

#include <functional>
#include <map>
#include <set>

#include "host/io/lists/json_rows.hpp"
#include "host/io/lists/list.hpp"

namespace unweave {

/// Gathers the cuts of each recording into one, which has all their supervisions once, and
/// all their channels.
class CutsByRecording {
 public:
  /// `entry` is what was read from the cut. Throws InputError or Json::exception.
  void add(const Entry& entry, const Json& cut);
  /// In the order of their first cuts.
  void give(const ListOptions& options, const std::function<void(Entry)>& take);

 private:
  struct Gathered {
    Entry entry;
    std::vector<std::string> supervisions = {};
    std::set<std::uint64_t> known = {};
    std::set<std::int64_t> channels = {};
  };

  std::vector<Gathered> recordings_;
  std::map<std::string, std::size_t> places_;
};

/// Throws InputError.
std::vector<ListedTurn> turns_of_cut(const Json& cut);

/// A cut with one supervision, which keeps the fields of the one that the turn came from.
std::string cut_of_turn(const TurnRow& row);

}  // namespace unweave
