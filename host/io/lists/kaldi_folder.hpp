#pragma once

#include "host/io/lists/list.hpp"

namespace unweave {

/// The files of a Kaldi data folder, beside its wav.scp.
struct KaldiFolder {
  std::filesystem::path path;
  bool by_segments = false;  ///< whether the entries are its segments, and not its recordings
};

/// Writes a folder like `source` for some of the entries of `list`: their wav.scp, and their rows
/// of `text`, `utt2spk` and the like. A segment's stem is a recording of its own.
std::unique_ptr<ListWriter> kaldi_folder_writer(const List& list, KaldiFolder source,
                                                const std::filesystem::path& folder);

}  // namespace unweave
