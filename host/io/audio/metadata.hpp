// What a file says about itself, as far as that also holds for its stems.
#pragma once

#include <sndfile.h>

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "host/system/descriptor.hpp"

namespace unweave {

struct Metadata {
  std::map<int, std::string> tags;  ///< by libsndfile's SF_STR_ numbers
  /// The speakers of the channels, as the bits of WAVEFORMATEXTENSIBLE. 0 if they are not known.
  std::uint32_t speakers = 0;
  std::shared_ptr<const SF_BROADCAST_INFO> broadcast;  ///< its time is that of the first sample

  std::vector<std::string> warnings = {};  ///< of tags that are too long to be kept

  /// By the name that ffmpeg gives it, in any case. Any other tag is left out.
  void add_tag(const std::string& name, const std::string& text);
  /// The broadcast time counts samples.
  void change_rate(int from, int to);
};

/// `start` is the file's first bytes.
Metadata metadata_of(SNDFILE* sound, const SF_INFO& info, std::string_view start);
/// WAV and FLAC hold surround sound as L R C LFE and so on, and other formats have orders of their
/// own. For each channel in WAV's order, its place in the file. Empty if the file is in that order,
/// or does not say.
std::vector<int> wav_channel_order(SNDFILE* sound, const SF_INFO& info, std::string_view start);
/// By the name that ffmpeg gives a layout.
std::uint32_t speakers_of_layout(std::string_view name);

/// Whether a file of so many channels needs a mask to say which they are.
bool names_speakers(const Metadata& metadata, int channels);
/// Before any samples. What the format has no place for is left out.
void write_metadata(SNDFILE* sound, const SF_INFO& info, const Metadata& metadata);
/// Once the file is closed. Throws std::system_error.
void complete_metadata(const Descriptor& file, const SF_INFO& info, const Metadata& metadata);

}  // namespace unweave
