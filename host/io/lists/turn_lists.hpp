// Lists of the turns of meetings, for a recogniser. docs/meetings.md describes them.
#pragma once

#include <memory>

#include "host/io/audio/shape.hpp"
#include "host/io/lists/entry.hpp"

namespace unweave {

enum class TurnFormat { paths, scp, kaldi_folder, csv, tsv, nemo, lhotse };

/// A turn, and where its audio is.
struct TurnRow {
  std::string name;       ///< RECORDING-SPEAKER-START_END
  std::string recording;  ///< that it was taken from
  ListedTurn turn;        ///< with its times in that
  std::string path;
  std::string file_id;  ///< the name, if the file holds nothing else
  AudioShape shape;     ///< of the file
  double offset = 0;
  double duration = 0;
};

/// Throws std::system_error.
class TurnWriter {
 public:
  TurnWriter() = default;
  TurnWriter(const TurnWriter&) = delete;
  TurnWriter& operator=(const TurnWriter&) = delete;
  virtual ~TurnWriter() = default;

  virtual void add(const TurnRow& row) = 0;
  virtual void close() = 0;
};

std::unique_ptr<TurnWriter> turn_writer(TurnFormat format, const std::filesystem::path& path);

}  // namespace unweave
