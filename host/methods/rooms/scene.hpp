// What the methods for microphone arrays start from, and what they give.
#pragma once

#include "host/methods/common/method.hpp"
#include "host/methods/rooms/arrivals.hpp"
#include "host/methods/rooms/microphones.hpp"

namespace unweave {

constexpr Index kMostMicrophones = 32;
constexpr Index kMostTalkers = kMostMatchedClasses - 1;

/// Which of a clip's microphones work, and when its sounds reach them.
struct ChannelAnalysis {
  Microphones microphones;
  double seconds = 0;
  /// The few working channels at which the onsets were timed.
  std::vector<Index> timed = {};
  // The rest needs more depth.
  Onsets onsets = {};
  double in_phase = 1;  ///< as in OnsetAnalysis
  /// The part of the pairs of working channels whose levels change together.
  double related = 1;
  std::optional<double> swing_db = {};  ///< as in LevelChanges
};

/// Up to six, spread over the array, since neighbouring channels are often neighbouring
/// microphones.
std::vector<Index> channels_to_time(const std::vector<Index>& working);

/// Each depth adds to the one before. The levels show a microphone that hisses.
enum class Depth { samples, levels, onsets };
std::vector<ChannelAnalysis> analyze_channels(const Mixtures& mixtures, Depth depth);

/// For each recording, those of its sampled blocks.
using ChannelAnalyses = std::vector<std::vector<ChannelAnalysis>>;

/// Of short clips, which are one block each.
inline std::vector<ChannelAnalysis> first_of_each(const ChannelAnalyses& analyses) {
  std::vector<ChannelAnalysis> of_clips(analyses.size());
  std::ranges::transform(analyses, of_clips.begin(), [](const auto& own) { return own.front(); });
  return of_clips;
}

/// The block with the most onsets.
inline const ChannelAnalysis& richest_of(const std::vector<ChannelAnalysis>& blocks) {
  return *std::ranges::max_element(blocks, {},
                                   [](const ChannelAnalysis& own) { return own.onsets.size(); });
}

/// The blocks' onsets in one list, from those that were timed like that one.
Onsets pooled_onsets(const std::vector<ChannelAnalysis>& analyses,
                     std::vector<Index>* blocks = nullptr);

/// For each recording, the reference microphone, from among those that work in the most blocks.
std::vector<Index> reference_channels(const FirstPass& pass);

/// Throws InputError unless so many channels can be the microphones of one array.
void check_microphones(const std::string& method, Index channels, Index least);

/// Those channels of each clip.
Batch some_channels(const Batch& batch, Index channels, const std::vector<Index>& chosen);

Mixtures with_channels(const Mixtures& mixtures, const std::vector<Index>& chosen);

/// The principal components of the spectra of clips with so many channels.
Whitened whitened(Backend& backend, Batch spectra, Index channels, Index dimensions);

/// Spectra by bin, in groups of so many, as those of real signals.
Batch spectra_by_frame(Backend& backend, const Batch& by_bin, Index group, const Framing& framing);

/// Clips that are alike in all that a method needs to know.
struct Scene {
  Mixtures mixtures;
  Index talkers = 0;
  Index working = 0;    ///< how many microphones do; at least 1
  Index reference = 0;  ///< one of them
  Framing framing;
  std::vector<Index> timed = {};
  /// For each clip, one for each talker; or none at all, if some were not found.
  std::vector<std::vector<Arrival>> arrivals = {};
  bool doubts_arrivals = false;  ///< one of them is so rare that it may be an echo

  Batch spectra(const Framing& other) const {
    return mixtures.backend.stft(mixtures.signals, other);
  }
  Whitened whitened(Batch of_spectra, Index dimensions) const {
    return unweave::whitened(mixtures.backend, std::move(of_spectra), mixtures.channels,
                             dimensions);
  }
  double bin_hz(const Framing& own) const {
    return mixtures.sample_rate / static_cast<double>(own.size());
  }
};

/// A fitted model, with a class for each talker and perhaps more.
struct Images {
  Framing framing;
  Index classes = 0;
  /// Clip by clip, class by class, channel by channel.
  std::function<Batch(IndexRange channels)> spectra = {};

  /// Their signals, in that order.
  Batch signals(const Mixtures& mixtures, IndexRange channels) const;
  /// So many of them on all channels, and perhaps a stem of zeros. They are the loudest at that
  /// channel, or else the first.
  Batch stems(const Mixtures& mixtures, Index sources, bool with_spare,
              std::optional<Index> loudest_at) const;
};

Images model_images(Backend& backend, const Framing& framing, const Whitened& array,
                    const DiagonalModel& model);

}  // namespace unweave
