#include "tests/fuzz/targets.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "host/corpus/output/record.hpp"
#include "host/io/audio/headers.hpp"
#include "host/io/lists/list.hpp"
#include "host/io/lists/rttm.hpp"
#include "host/io/midi/midi.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

void require(bool promise, const char* what) {
  if (!promise) throw std::logic_error(what);
}

struct Folder {
  Folder() { fs::create_directories(path); }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() {
    std::error_code ignored;
    fs::remove_all(path, ignored);
  }

  fs::path path = fs::temp_directory_path() / ("unweave-fuzz-" + std::to_string(getpid()));
};

std::vector<Entry> usable_entries(List& list) {
  std::vector<Entry> entries;
  list.read([&](const Entry& entry) {
    require(!entry.problem.empty() || !entry.sources.empty(), "a usable entry has audio");
    if (entry.problem.empty()) entries.push_back(entry);
  });
  return entries;
}

}  // namespace

void fuzz_list(std::string_view extension, std::string_view bytes) {
  const Folder folder;
  const bool segments = extension == "segments";
  const fs::path path = folder.path / (segments ? "segments" : "list." + std::string(extension));
  std::ofstream(path, std::ios::binary) << bytes;
  if (segments) std::ofstream(folder.path / "wav.scp") << "r a.wav\nc cat a.wav |\n";
  std::unique_ptr<List> list;
  std::vector<Entry> entries;
  try {
    list = open_list(path);
    entries = usable_entries(*list);
  } catch (const UsageError&) {
    return;
  }
  const StemFile stem{"/out/a, b/stem.wav", {8000, 1, 8000}};

  const auto failures = list->writer(folder.path / ("failed" + list->extension));
  const auto outputs = list->writer(folder.path / ("outputs" + list->extension));
  for (const Entry& entry : entries) {
    failures->add(entry, nullptr);
    outputs->add(entry, &stem);
  }
  failures->close();
  outputs->close();
  // An id at the start of a line could pass for a mark of the file's encoding.
  const auto starts_oddly = [](const Entry& entry) {
    return !entry.id.empty() && (entry.id[0] < ' ' || entry.id[0] > 'z');
  };
  if (entries.empty() || std::any_of(entries.begin(), entries.end(), starts_oddly)) return;
  const std::vector<Entry> again =
      usable_entries(*open_list(folder.path / ("outputs" + list->extension)));
  require(again.size() == entries.size(), "the list of outputs has every entry");
  for (std::size_t i = 0; i < again.size(); ++i) {
    require(again[i].id == entries[i].id, "an output keeps its id");
    require(again[i].sources.size() == 1 && again[i].sources[0].location == stem.path,
            "an output names its stem");
  }
}

void fuzz_rttm(std::string_view bytes) {
  const Folder folder;
  std::ofstream(folder.path / "turns.rttm", std::ios::binary) << bytes;
  try {
    for (const auto& [id, recording] : read_rttm_files(folder.path).recordings) {
      require(!recording.turns.empty() || !recording.problem.empty(), "no line is lost in silence");
      for (const Turn& turn : recording.turns)
        require(!turn.speaker.empty() && turn.start <= turn.end, "a turn has a speaker and a span");
    }
  } catch (const UsageError&) {
    return;
  }
}

void fuzz_midi(std::string_view bytes) {
  MusicScore score;
  try {
    score = parse_midi(bytes);
  } catch (const InputError&) {
    return;
  }
  const MusicScore again = parse_midi(midi_bytes(score));
  require(again.size() == score.size(), "a score reads back with its parts");
  for (std::size_t n = 0; n < score.size(); ++n) {
    require(again[n].notes.size() == score[n].notes.size(), "a part reads back with its notes");
    require(is_utf8(score[n].name), "a part's name is text");
  }
}

void fuzz_audio_header(std::string_view bytes) {
  const Descriptor file(memfd_create("audio", MFD_CLOEXEC));
  file.write_at(0, bytes.data(), std::ssize(bytes));
  signature_of(file, "audio.wav");
  require(find_sample_chunk(file).offset <= std::ssize(bytes), "samples start within the file");
}

void fuzz_record(std::string_view bytes) {
  try {
    const std::optional<Record> record = parse_record(std::string(bytes));
    if (!record) return;
    const std::optional<Record> again = parse_record(record_text(*record));
    require(again && again->files == record->files && again->origin == record->origin &&
                again->confidence == record->confidence && again->levels == record->levels,
            "a record reads back");
  } catch (const InputError&) {
    return;
  }
}

}  // namespace unweave
