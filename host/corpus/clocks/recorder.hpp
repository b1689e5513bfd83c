// One of a track's joined files, as far as its clock can be heard.
#pragma once

#include <Eigen/Core>

#include "host/io/audio/audio_source.hpp"
#include "host/io/audio/signals.hpp"

namespace unweave {

struct Recorder {
  const AudioSource* joined;
  Index channel;  ///< the one of its own that it is followed by
  Index frames;   ///< before any padding

  int rate() const { return joined->shape.sample_rate; }
  Index frames_in(double seconds) const { return std::llround(seconds * rate()); }
  /// Silent beyond its ends.
  Eigen::ArrayXd read(IndexRange range) const {
    const Matrix own = channel_of(joined->part(range).read({0, range.count}).samples,
                                  joined->shape.channels, channel, 1);
    return Eigen::ArrayXf::Map(own.values.data(), own.cols).cast<double>();
  }
};

}  // namespace unweave
