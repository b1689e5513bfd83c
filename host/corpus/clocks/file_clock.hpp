#pragma once

#include <string>

namespace unweave {

/// How one of a track's joined files was put on the clock of the first.
struct FileClock {
  std::string file;
  double offset_seconds = 0;   ///< at which it begins, in the first file's time
  double drift_ppm = 0;        ///< by which its clock is faster, on average
  double dropped_seconds = 0;  ///< that it has lost on the way, less any that it has repeated
  bool is_left_out = false;
};

}  // namespace unweave
