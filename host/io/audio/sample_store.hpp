#pragma once

#include <optional>

#include "host/io/audio/audio_source.hpp"
#include "host/system/descriptor.hpp"
#include "kernels/batch.hpp"

namespace unweave {

/// Decoded audio of any length: its start in memory, and the rest in a temporary file. Any part
/// then comes back exactly, whether or not its format could seek. Throws InputError.
class SampleStore {
 public:
  SampleStore() = default;
  explicit SampleStore(Audio start) : shape_(shape_of(start)), start_(std::move(start)) {}

  /// Lets the part in memory grow to `bytes`, and puts what follows in `folder`, or in $TMPDIR.
  void make_room(Index bytes, const std::filesystem::path& folder);
  void append(const Audio& piece);

  AudioShape shape() const { return shape_; }
  /// For as long as this lasts unchanged.
  AudioSource source() const {
    return {shape_, [this](IndexRange range) { return read(range); }, rest_ ? nullptr : &start_};
  }
  /// Less at the end.
  Audio read(IndexRange range) const;

 private:
  AudioShape shape_;
  Audio start_;
  std::optional<std::filesystem::path> folder_;  ///< none while memory is unlimited
  Descriptor rest_;
};

}  // namespace unweave
