#pragma once

#include <memory>
#include <string>

#include "host/io/audio/headers.hpp"
#include "host/io/audio/metadata.hpp"

namespace unweave {

constexpr const char* kPartlyDecoded =
    "the file is cut short or damaged; what could be decoded was used";

/// One library's way from a file to samples. It throws InputError with the cause alone.
class Decoder {
 public:
  Decoder() = default;
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  virtual ~Decoder() = default;

  /// Interleaved, until they end, whatever a header claims. Returns the frames, and 0 at the end.
  virtual std::int64_t read(float* samples, std::int64_t frames) = 0;
  /// Only where that gives the very samples that reading up to there would.
  virtual bool seek(std::int64_t /*frame*/) { return false; }

  int sample_rate = 0;
  int channels = 0;
  std::int64_t claimed_frames = 0;  ///< by a header, which may be wrong or silent on it
  std::string warning;              ///< final once the end is reached
  Metadata metadata;
};

// The file must outlast its decoder.

/// Nothing for MPEG audio, which libsndfile cuts off at an estimate of its length.
std::unique_ptr<Decoder> sndfile_decoder(const Descriptor& file, const std::filesystem::path& path);
std::unique_ptr<Decoder> mpg123_decoder(const Descriptor& file);

std::unique_ptr<Decoder> ffmpeg_decoder(const Descriptor& file, const Signature& signature,
                                        const WaitCallback& on_wait);

}  // namespace unweave
