#pragma once

#include <unordered_map>

#include "host/io/lists/entry.hpp"
#include "host/system/descriptor.hpp"

namespace unweave {

/// The turns of the recordings in a Kaldi data folder, from its segments, utt2spk and text.
class KaldiTurns {
 public:
  /// Throws UsageError.
  KaldiTurns(const std::filesystem::path& folder, const CancellationPoint& cancellation_point);

  /// Throws InputError, which names a bad line.
  std::vector<ListedTurn> of(const std::string& recording) const;
  std::vector<std::string> recordings() const;

 private:
  struct Recording {
    std::vector<ListedTurn> turns;
    std::string problem;
  };

  std::unordered_map<std::string, Recording> recordings_;
};

}  // namespace unweave
