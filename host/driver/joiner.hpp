// From the results of a recording's blocks to its whole stems, and to what is said of it all.
#pragma once

#include "host/driver/driver.hpp"

namespace unweave {

/// Takes the stems of each block in order, with its output range. Its first `overlap` frames add to
/// what the block before it has left.
using StemSink = std::function<void(Result& block, IndexRange frames, Index overlap)>;

/// `take` gets the next finished piece of every stem.
StemSink host_sink(AudioShape shape, const Layout& layout,
                   std::function<void(std::vector<Stem>)> take);

/// A recording's part of a caller's tensor, which holds zeros.
struct StemTensor {
  View<float> rows;  ///< (stems · channels) × at least its frames
  Names stems;
};
StemSink device_sink(Backend& backend, StemTensor tensor);

class Joiner {
 public:
  Joiner(const Plan& plan, StemSink sink) : plan_(plan), sink_(std::move(sink)) {}

  /// Takes the next block.
  void add(Result block);
  /// Of the whole recording, once all are added. Its stems have no samples.
  Result finish();

 private:
  const Plan& plan_;
  StemSink sink_;
  std::size_t added_ = 0;
  bool has_sound_ = false;  ///< in a block that the method did not call silent
  Result whole_;
  NamedFeatures energies_;  ///< of the blocks that have each feature
};

/// All the blocks, on one engine.
Result separate_in_order(Driver& driver, const Recording& recording, const Plan& plan,
                         StemSink sink);

/// For the library's calls: long recordings one by one, and short ones in batches. With `tensors`,
/// the stems go there. An InputError names its clip.
std::vector<Separation> separate_all(Engine::State& state, const Configuration& configuration,
                                     std::span<const Recording> recordings,
                                     std::span<const StemTensor> tensors = {});

}  // namespace unweave
