#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace unweave {

struct Audio {
  int sample_rate = 0;
  int channels = 1;
  std::vector<float> samples;  ///< interleaved; full scale is 1

  std::int64_t frames() const { return static_cast<std::int64_t>(samples.size()) / channels; }
  double seconds() const { return static_cast<double>(frames()) / sample_rate; }
};

enum class Container { wav, flac };
enum class SampleType { float32, int16, int24 };

struct AudioFormat {
  Container container = Container::wav;
  SampleType sample_type = SampleType::float32;
};

/// From "wav" or "flac", and "16", "24" or "float". Without bits, WAV has floats and FLAC 24 bits.
/// Throws UsageError.
AudioFormat parse_audio_format(const std::string& container,
                               const std::optional<std::string>& bits = {});

/// A pipe, a command or an ffmpeg that gives nothing for so long is stuck, and its input fails.
constexpr double kInputTimeoutSeconds = 120;

/// Reads MP3, all that libsndfile knows, and AAC and video through an installed ffmpeg. Throws
/// InputError, naming the file and the cause.
Audio read_audio(const std::filesystem::path& path);

/// Returns how many samples had to be clipped, which only integer types do. Throws InputError.
std::int64_t write_audio(const std::filesystem::path& path, const Audio& audio,
                         AudioFormat format = {});

}  // namespace unweave
