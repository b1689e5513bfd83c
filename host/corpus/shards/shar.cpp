// Lhotse's Shar: a tar for each field, in step with the cuts.

#include "host/corpus/inputs/turn_files.hpp"
#include "host/corpus/output/naming.hpp"
#include "host/corpus/shards/layouts.hpp"
#include "host/io/lists/lhotse_turns.hpp"
#include "host/io/lists/manifests.hpp"
#include "host/system/files.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

class SharWriter {
 public:
  /// The records come first, since they show whose the other files are.
  SharWriter(const ShardParts& parts, std::string records_field)
      : parts_(parts),
        records_field_(std::move(records_field)),
        records_(draft({records_field_, ".jsonl.gz"})) {}

  fs::path draft(const ShardFile& file) {
    return drafts_
        .emplace_back(file, parts_.folder / (std::to_string(drafts_.size()) + file.ending))
        .second;
  }

  /// Without a file, the marks by which Lhotse knows that a cut lacks the field.
  void add_audio(const std::string& field, const std::string& id, const SpooledFile* file,
                 AudioShape shape) {
    TarWriter& tar = tar_of(field);
    if (file == nullptr) {
      tar.add(id + ".nodata", "");
      tar.add(id + ".nometa", "");
      return;
    }
    parts_.add_to(tar, id + fs::path(file->name).extension().native(), *file);
    tar.add(id + ".json", row_text(recording_of(id, shape, "shar", "")));
  }

  Json record_of(std::size_t track) const {
    return Json::parse(
        parts_.text_of(*std::ranges::find(parts_.files[track], kRecordFile, &SpooledFile::name)));
  }
  void add_record(Json row, const Json& record) {
    if (!record.is_null()) row[records_field_] = record;
    records_.write(row_text(row));
  }

  /// The angles are in the record.
  void add_extras(std::size_t track) {
    for (const SpooledFile& file : parts_.files[track]) {
      if (contains({kOverviewFile, kFactorsFile, kRttmFile, kNoteTableFile, kNotesFile}, file.name))
        parts_.add_to(tar_of(ShardFile::kExtras), parts_.notes[track].key + "." + file.name, file);
    }
  }

  void close() {
    records_.close();
    for (auto& [field, tar] : tars_) tar.close();
  }
  const ShardDrafts& drafts() const { return drafts_; }

 private:
  TarWriter& tar_of(const std::string& field) {
    if (!tars_.contains(field)) tars_.try_emplace(field, draft({field, ".tar"}), "");
    return tars_.at(field);
  }

  const ShardParts& parts_;
  ShardDrafts drafts_;
  std::string records_field_;
  LineWriter records_;
  std::map<std::string, TarWriter> tars_;
};

/// Lhotse ends a field's name at a dot.
std::string field_of(std::string stem) {
  std::ranges::replace(stem, '.', '_');
  return stem == ShardFile::kRecords ? "stem_" + stem : stem;
}

ShardFile file_of_input(const fs::path& path, const std::string& number) {
  const std::string name = path.filename();
  const std::size_t dot = name.find('.');
  return {name.substr(0, dot), name.substr(dot + number.size())};
}

/// All of one file, with the turns in it as its supervisions.
Json cut_of(const std::string& id, AudioShape shape, const std::vector<TurnRow>& turns) {
  Json cut = whole_cut(recording_of(id, shape, "shar", ""));
  Json& supervisions = cut["supervisions"];
  for (const TurnRow& turn : turns) {
    supervisions.push_back(parse_object(cut_of_turn(turn))["supervisions"][0]);
    supervisions.back()["start"] = turn.offset;
  }
  return cut;
}

}  // namespace

ShardDrafts write_shar_fields(const ShardParts& parts, const Paths& input_files,
                              const std::vector<std::string>& stems) try {
  const std::string number = number_of_shar(parts.shard.name);
  std::string mark;
  const auto is_in_the_way = [&](const fs::path& path) {
    const std::string field = file_of_input(path, number).field;
    return field == mark + ShardFile::kRecords ||
           std::ranges::any_of(
               stems, [&](const std::string& stem) { return field == mark + field_of(stem); });
  };
  while (std::ranges::any_of(input_files, is_in_the_way)) mark += kOwnFieldMark;
  SharWriter shar(parts, mark + ShardFile::kRecords);
  std::multimap<std::string, std::size_t> done;
  for (std::size_t track = 0; track < parts.notes.size(); ++track) {
    if (parts.notes[track].error.empty()) done.emplace(parts.notes[track].key, track);
  }
  // A damaged shard may have lost samples, so the cuts set the pace.
  Lines cuts(input_files.back(), {}, "");
  while (const std::optional<Line> line = cuts.next_filled()) {
    const std::string id = text_of(parse_object(line->text).at("id"));
    const auto found = done.extract(id);
    shar.add_record({{"cut_id", id}}, found ? shar.record_of(found.mapped()) : Json());
    for (const std::string& stem : stems) {
      const SpooledFile* file = nullptr;
      for (std::size_t n = 0; found && n < parts.files[found.mapped()].size(); ++n) {
        if (parts.files[found.mapped()][n].holds == stem) file = &parts.files[found.mapped()][n];
      }
      shar.add_audio(mark + field_of(stem), id, file,
                     found ? parts.notes[found.mapped()].record.shape_of_stems() : AudioShape());
    }
    if (found) shar.add_extras(found.mapped());
  }
  if (!done.empty()) fail_on(cuts.path(), "it has no cut for the recording " + done.begin()->first);
  shar.close();
  for (const fs::path& file : input_files)
    copy_whole(file, shar.draft(file_of_input(file, number)));
  return shar.drafts();
} catch (const UsageError& error) {
  throw InputError(error.what());
} catch (const Json::exception& error) {
  fail_on(input_files.back(), "a cut cannot be read (" + reason_of(error) + ")");
}

ShardDrafts write_meetings(const ShardParts& parts) {
  SharWriter shar(parts, ShardFile::kRecords);
  const fs::path cuts_draft = parts.folder / "cuts.gz";
  LineWriter cuts(cuts_draft);
  parts.for_each_input([&](std::size_t track, const Input& input) {
    if (!parts.notes[track].error.empty()) return;
    const AudioShape shape = parts.notes[track].record.shape;
    std::map<std::string, std::vector<TurnRow>> turns_in;
    for (TurnRow& row :
         turn_rows(with_turns(input, parts.notes[track].record.turns.value_or(std::vector<Turn>())),
                   shape, parts.job))
      turns_in[row.path].push_back(std::move(row));
    // A meeting has thousands of files, so each cut's record lists its own alone.
    Json record = shar.record_of(track);
    record.erase("turns");
    for (const SpooledFile& file : parts.files[track]) {
      if (file.holds.empty()) continue;
      const std::vector<TurnRow>& turns = turns_in[file.holds];
      const std::string id = turns.empty() ? input.track + "-" + file.holds : turns.front().file_id;
      const AudioShape own =
          turns.empty() ? AudioShape{shape.sample_rate, 1, shape.frames} : turns.front().shape;
      shar.add_audio("recording", id, &file, own);
      cuts.write(row_text(cut_of(id, own, turns)));
      record["files"] = {
          {storable(file.name), {{"holds", storable(file.holds)}, {"bytes", file.bytes.count}}}};
      shar.add_record({{"cut_id", id}, {"track", input.track}}, record);
    }
    shar.add_extras(track);
  });
  shar.close();
  cuts.close();
  ShardDrafts drafts = shar.drafts();
  drafts.push_back({{"cuts", ".jsonl.gz"}, cuts_draft});
  return drafts;
}

}  // namespace unweave
