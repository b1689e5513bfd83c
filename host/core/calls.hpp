// What the public calls on many inputs share.
#pragma once

#include <functional>
#include <string>

#include "host/core/backends.hpp"
#include "host/core/groups.hpp"

namespace unweave {

/// Calls `work` for input i of so many. Where there are several, an InputError gains "<noun> i: ".
void naming_input(Index i, Index count, const std::string& noun, const std::function<void()>& work);

/// Calls check(i) for each input, in that way.
void check_each_input(Index count, const std::string& noun,
                      const std::function<void(Index)>& check);

/// Throws InputError unless an array has the wanted shape, whose axes are named.
void check_shape(const std::string& name, const std::vector<Index>& shape,
                 const std::vector<Index>& wanted, const char* axes);

/// Calls `work` for stretches of the inputs, whose footprints are given, that suit the engine.
void in_batches(Engine::State& state, const std::vector<Index>& footprints,
                const std::function<void(IndexRange)>& work);

/// One result for each input. work(numbers) gives those of a batch, whose inputs have one
/// key(number).
template <class Key, class Footprint, class Work>
auto map_in_batches(Engine::State& state, Index count, const Key& key,
                    const Footprint& footprint_of, const Work& work) {
  return map_groups(count, key, [&](const std::vector<Index>& group) {
    std::vector<Index> footprints(group.size());
    std::ranges::transform(group, footprints.begin(), footprint_of);
    decltype(work(group)) results;
    in_batches(state, footprints, [&](IndexRange part) {
      std::ranges::move(work({group.begin() + part.first, group.begin() + part.end()}),
                        std::back_inserter(results));
    });
    return results;
  });
}

/// Lets what works on the back end's memory serve arrays on the host: upload, call, download. The
/// host's own back ends need no copies, and nor do arrays that are not `on_host`.
class Staging {
 public:
  Staging(Engine::State& state, bool on_host)
      : backend_(*state.backend), copies_(on_host && state.device_bytes > 0) {}

  /// Views without rows are passed over.
  void add(std::initializer_list<View<const float>*> inputs,
           std::initializer_list<View<float>*> results);
  /// Points the views at the copies.
  void upload();
  /// Fills the results on the host.
  void download();

 private:
  Backend& backend_;
  bool copies_;
  std::vector<View<const float>*> inputs_;
  std::vector<std::pair<View<float>*, View<float>>> results_;  ///< with where each lies on the host
  Batch of_inputs_;
  Batch of_results_;
};

/// Throws Cancelled once `keep_going` returns false.
std::function<void()> cancellation_by(std::function<bool()> keep_going);

}  // namespace unweave
