// Lists of recordings, in the formats that corpora come with. docs/lists.md describes them.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "host/io/audio/shape.hpp"
#include "host/io/lists/entry.hpp"
#include "host/io/lists/lines.hpp"
#include "host/io/lists/turn_lists.hpp"

namespace unweave {

struct StemFile {
  std::string path;
  AudioShape shape;
  std::span<const std::int64_t> picked = {};  ///< the input's channels that it has; none for all
};

/// Writes entries again in the format that they came in. Throws std::system_error.
class ListWriter {
 public:
  ListWriter() = default;
  ListWriter(const ListWriter&) = delete;
  ListWriter& operator=(const ListWriter&) = delete;
  virtual ~ListWriter() = default;

  /// The entry with a stem in the place of its audio, or as it was if there is none.
  virtual void add(const Entry& entry, const StemFile* stem) = 0;
  virtual void close() = 0;
};

/// What a list names, or a folder or a shard holds, and is not separated.
struct PassedOver {
  std::int64_t count = 0;
  std::string first;
  ByteSpool lines;

  void add(const std::string& what, const std::string& reason);
};

class List {
 public:
  List() = default;
  List(const List&) = delete;
  List& operator=(const List&) = delete;
  virtual ~List() = default;

  /// Once. A bad row becomes an entry with a problem; a bad file throws UsageError.
  virtual void read(const std::function<void(Entry)>& take) = 0;
  /// By default, one file of `header` and a `row` for each entry.
  virtual std::unique_ptr<ListWriter> writer(const std::filesystem::path& path) const;
  /// As ListWriter::add, for an entry without a problem.
  virtual std::string row(const Entry& entry, const StemFile* stem) const = 0;

  /// With ListOptions::turns. Throws InputError, with the cause alone.
  virtual std::vector<ListedTurn> turns_of(const Entry& /*entry*/) const { return {}; }

  /// Why the format cannot hold this path, or nothing.
  virtual std::string flaw_of_path(std::string_view /*file*/) const { return ""; }

  std::filesystem::path path;  ///< of the file that the entries' line numbers count in
  std::string name;            ///< lists that are made from it start with this
  std::string extension;       ///< and end with this; none for a folder
  std::string header;
  std::string header_of_inputs;      ///< if it differs where entries are listed without a stem
  std::vector<std::string> notices;  ///< about lines that were passed over
  PassedOver passed_over;
  /// An entry is the files of one folder, which stands for it in messages. They may differ in
  /// length.
  bool joins_folders = false;
  TurnFormat turn_format = TurnFormat::csv;
};

struct ListOptions {
  bool use_segments = true;
  std::filesystem::path root = {};  ///< where relative paths start, if the user said so
  CancellationPoint cancellation_point = {};
  bool by_recording = false;    ///< Lhotse's cuts and Kaldi's segments give way to their recordings
  bool turns = false;           ///< and are kept as the turns of those
  bool joins_channels = false;  ///< the audio members of a shard's sample are its channels
  bool all_channels = false;  ///< a cut has all those of its recording, for --channels to pick from
  bool is_resampled = false;
};

/// Tells the format from the name and the first lines. Throws UsageError.
std::unique_ptr<List> open_list(const std::filesystem::path& path, const ListOptions& options = {});

// The formats.

/// What `fill` makes of a line. An InputError that it throws becomes the entry's problem.
Entry entry_of_row(const Line& line, const std::function<void(Entry&)>& fill);
std::unique_ptr<List> plain_list(Lines lines);
std::unique_ptr<List> json_list(Lines lines, const ListOptions& options);
std::unique_ptr<List> kaldi_list(Lines lines, const ListOptions& options);
/// Whether a row among the first names the columns.
bool has_table_header(Lines& lines);
std::unique_ptr<List> table_list(Lines lines);
constexpr std::string_view kNamedInputsHeader = "id,path";
std::string named_row(const std::string& id, const std::string& path);
/// Files and folders that were named one by one. It writes CSV, whose ids keep the tracks' names.
/// With `joins_folders` it has an entry for each folder, whose sources are its files, and a
/// failure's row names the folder.
std::unique_ptr<List> named_inputs(std::vector<std::filesystem::path> inputs,
                                   std::filesystem::path output, bool joins_folders);

}  // namespace unweave
