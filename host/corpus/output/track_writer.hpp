#pragma once

#include "host/corpus/inputs/turn_files.hpp"
#include "host/corpus/output/sink.hpp"
#include "host/io/audio/write.hpp"
#include "host/pictures/thumbnails.hpp"

namespace unweave {

/// Writes a track's files piece by piece. They appear in `finish`, or never. Throws InputError.
class TrackWriter {
 public:
  /// `metadata` is for all stems, or has one for each.
  TrackWriter(std::unique_ptr<Drafts> drafts, const CorpusJob& job, const Naming& naming,
              const Input& input, AudioShape shape, double start_seconds,
              std::vector<Metadata> metadata);

  /// `mixture` is the same part of the input, and is read only for a picture.
  void add(const std::vector<Stem>& stems, const std::function<Audio(IndexRange)>& mixture);
  /// All of a track that has only its turns.
  void add_without_stems(const AudioSource& mixture);
  /// Completes `record`. The audio of `separation` is not read.
  void finish(const Separation& separation, const std::vector<double>& histogram, Record& record);

 private:
  struct File {
    std::string holds;
    Drafts::File place;
    std::unique_ptr<AudioWriter> audio = {};
    std::size_t stem = 0;
    IndexRange frames = {};  ///< of that stem
    Index clipped = 0;
  };

  struct Power {
    double energy = 0;
    Index samples = 0;
  };

  /// Lists the audio files, by their first frames.
  void list_files(const std::vector<Stem>& stems);
  void write_to(File& file, const Audio& piece);
  void write_beside(const char* name,
                    const std::function<void(const std::filesystem::path&)>& write);
  /// Puts all that was found into a record.
  void describe(const Separation& separation, Record& record) const;

  std::unique_ptr<Drafts> drafts_;
  const CorpusJob& job_;
  const Naming& naming_;
  const Input& input_;
  AudioShape shape_;
  double start_seconds_;  ///< of the track, in its file
  std::vector<Metadata> metadata_;
  Index done_ = 0;
  std::vector<File> files_;
  std::size_t closed_ = 0;               ///< all files before this one are
  std::map<std::string, Power> powers_;  ///< of every stem so far, written or not
  std::optional<Thumbnails> thumbnails_;
};

}  // namespace unweave
