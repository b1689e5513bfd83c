#pragma once

#include "unweave/error.hpp"

namespace unweave {

/// An input failed through no fault of its content: a missing file, a full disk, no ffmpeg.
class Unavailable : public InputError {
 public:
  using InputError::InputError;
};

}  // namespace unweave
