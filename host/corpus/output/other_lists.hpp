#pragma once

#include <mutex>

#include "host/corpus/inputs/inputs.hpp"
#include "host/corpus/output/list_store.hpp"
#include "host/system/hash.hpp"

namespace unweave {

/// Two lists may give one id to different parts or turns of a recording, while one list may be
/// corrected. Only the lists in the output folder tell these apart. They are read when first
/// needed.
class OtherLists {
 public:
  OtherLists(const CorpusJob& job, const Inputs& inputs, Workspace& workspace)
      : inputs_(inputs), store_(job, workspace) {}

  /// Whether the outputs of a list that is not this run's have the track. For any thread.
  bool have(const std::string& track) {
    std::call_once(is_read_, [this] {
      std::vector<const List*> own;
      for (const Inputs::Part& part : inputs_.parts()) own.push_back(part.list.get());
      tracks_ = store_.tracks_of_others(own);
    });
    return std::ranges::binary_search(tracks_, hash_of(track));
  }

 private:
  const Inputs& inputs_;
  ListStore store_;
  std::once_flag is_read_;
  std::vector<std::uint64_t> tracks_;
};

}  // namespace unweave
