#include "host/io/lists/kaldi_folder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "host/io/lists/fields.hpp"
#include "host/system/hash.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// A set of ids at eight bytes each.
class Ids {
 public:
  void add(std::string_view id) {
    hashes_.push_back(hash_of(id));
    sorted_ = false;
  }

  bool has(std::string_view id) {
    if (!std::exchange(sorted_, true)) std::sort(hashes_.begin(), hashes_.end());
    return std::binary_search(hashes_.begin(), hashes_.end(), hash_of(id));
  }

 private:
  std::vector<std::uint64_t> hashes_;
  bool sorted_ = false;
};

class FolderWriter final : public ListWriter {
 public:
  FolderWriter(const List& list, KaldiFolder source, const fs::path& folder)
      : list_(list),
        source_(std::move(source)),
        folder_(created(folder)),
        recordings_(folder / "wav.scp") {}

  void add(const Entry& entry, const StemFile* stem) override {
    ids_.add(entry.id);
    if (stem != nullptr) {
      recordings_.write(list_.row(entry, stem));
      if (!durations_) durations_.emplace(folder_ / "reco2dur");
      durations_->write(fmt::format("{} {}", entry.id, stem->shape.seconds()));
    } else if (!source_.by_segments) {
      recordings_.write(entry.problem.empty() ? list_.row(entry, nullptr) : entry.row);
    } else if (!entry.sources.empty()) {
      std::string_view row = entry.row;
      take_word(row);
      const std::string recording(take_word(row));
      cut_from_[recording] = list_.row({.id = recording, .sources = entry.sources}, nullptr);
    }
  }

  void close() override {
    for (const auto& [id, row] : cut_from_) recordings_.write(row);
    recordings_.close();
    if (durations_) durations_->close();
    if (!source_.by_segments) {
      Ids utterances;
      const bool has_segments = copy("segments", [&](std::string_view id, std::string_view rest) {
        if (!ids_.has(take_word(rest))) return false;
        utterances.add(id);
        return true;
      });
      if (has_segments) ids_ = std::move(utterances);
    } else if (!durations_) {
      copy("segments", [&](std::string_view id, std::string_view) { return ids_.has(id); });
    }
    copy_labels();
  }

 private:
  static fs::path created(const fs::path& folder) {
    fs::create_directories(folder);
    return folder;
  }

  /// Copies the rows that `keep` chooses by their first word and their rest, if the file exists.
  bool copy(const std::string& name,
            const std::function<bool(std::string_view, std::string_view)>& keep) const {
    if (!fs::is_regular_file(source_.path / name)) return false;
    Lines lines(source_.path / name);
    LineWriter file(folder_ / name);
    while (const std::optional<Line> line = lines.next_filled()) {
      std::string_view rest = line->text;
      if (const std::string_view id = take_word(rest); keep(id, rest)) file.write(line->text);
    }
    file.close();
    return true;
  }

  void copy_labels() {
    std::map<std::string, std::string, std::less<>> of_speaker;
    for (const fs::directory_entry& file : fs::directory_iterator(source_.path)) {
      const std::string name = file.path().filename();
      // Features, and the counts of their frames, are those of the mixtures.
      if (name != "text" && !name.starts_with("text.") &&
          (!name.starts_with("utt2") || name == "utt2num_frames"))
        continue;
      copy(name, [&](std::string_view id, std::string_view rest) {
        if (!ids_.has(id)) return false;
        if (name == "utt2spk") of_speaker[std::string(rest)].append(" ").append(id);
        return true;
      });
    }
    if (of_speaker.empty()) return;
    LineWriter speakers(folder_ / "spk2utt");
    for (const auto& [speaker, utterances] : of_speaker) speakers.write(speaker + utterances);
    speakers.close();
    copy("spk2gender",
         [&](std::string_view id, std::string_view) { return of_speaker.contains(id); });
  }

  const List& list_;
  KaldiFolder source_;
  fs::path folder_;
  LineWriter recordings_;
  std::optional<LineWriter> durations_;
  Ids ids_;
  std::map<std::string, std::string> cut_from_;  ///< the wav.scp rows of segments that failed
};

}  // namespace

std::unique_ptr<ListWriter> kaldi_folder_writer(const List& list, KaldiFolder source,
                                                const fs::path& folder) {
  return std::make_unique<FolderWriter>(list, std::move(source), folder);
}

}  // namespace unweave
