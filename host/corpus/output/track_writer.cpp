#include "host/corpus/output/track_writer.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "host/io/audio/convert.hpp"
#include "host/io/audio/signals.hpp"
#include "host/io/midi/midi.hpp"
#include "host/io/storage/safetensors.hpp"
#include "host/pictures/overview.hpp"
#include "host/system/files.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// Adding 0 takes the sign off −0.
double rounded(double value, double steps_in_one) {
  return std::round(steps_in_one * value) / steps_in_one + 0.0;
}

std::string angles_text(const Record& record) {
  nlohmann::ordered_json json = {
      {"format", "unweave-angles"}, {"format_version", 1}, {"method", record.method}};
  for (std::size_t n = 0; n < record.angles.size(); ++n)
    json["angles"][record.stems[n]] = record.angles[n];
  return json.dump(2) + "\n";
}

}  // namespace

TrackWriter::TrackWriter(std::unique_ptr<Drafts> drafts, const CorpusJob& job, const Naming& naming,
                         const Input& input, AudioShape shape, double start_seconds,
                         std::vector<Metadata> metadata)
    : drafts_(std::move(drafts)),
      job_(job),
      naming_(naming),
      input_(input),
      shape_(shape),
      start_seconds_(start_seconds),
      metadata_(std::move(metadata)) {
  if (job.turns) metadata_.front().broadcast = nullptr;
  if (draws_pictures(job)) thumbnails_.emplace(shape.frames, shape.sample_rate);
}

void TrackWriter::list_files(const std::vector<Stem>& stems) {
  const std::vector<std::string> names = names_of(stems);
  const auto list = [&](const std::string& name, const std::string& stem, IndexRange frames) {
    const std::size_t n = std::ranges::find(names, stem) - names.begin();
    if (n == names.size()) return;
    files_.push_back({name, drafts_->add_audio(name), nullptr, n, frames});
  };
  if (job_.turns) {
    for (const WrittenTurn& turn : written_turns(input_, shape_, job_))
      list(turn.name, turn.stem, turn.frames);
  } else {
    for (const std::string& stem : naming_.stems_of(input_)) list(stem, stem, {0, shape_.frames});
  }
  if (files_.empty() && job_.turns)
    throw InputError("the speakers in --stems have no turn that is written");
  if (files_.empty())
    throw InputError(fmt::format("it has {} stems, and --stems names none of them", stems.size()));
}

// A meeting has thousands of turns, so a file is open only while it is written.
void TrackWriter::write_to(File& file, const Audio& piece) {
  const IndexRange own = file.frames.within({done_, piece.frames()});
  if (own.count == 0) return;
  if (!file.audio) {
    file.audio = std::make_unique<AudioWriter>(
        file.place.draft, file.place.label,
        AudioShape{shape_.sample_rate, piece.channels, file.frames.count}, job_.format,
        kMostWavBytes, metadata_[metadata_.size() > 1 ? file.stem : 0]);
  }
  if (own.count == piece.frames()) {
    file.audio->write(piece);
  } else {
    file.audio->write(part_of(piece, {own.first - done_, own.count}));
  }
  if (own.end() == file.frames.end()) file.clipped = std::exchange(file.audio, nullptr)->close();
}

void TrackWriter::add(const std::vector<Stem>& stems,
                      const std::function<Audio(IndexRange)>& mixture) {
  if (files_.empty()) list_files(stems);
  const Index frames = stems.front().audio.frames();
  for (std::size_t i = closed_; i < files_.size() && files_[i].frames.first < done_ + frames; ++i)
    write_to(files_[i], stems[files_[i].stem].audio);
  for (const auto& [name, audio] : stems) {
    powers_[name].energy += energy_of(audio.samples);
    powers_[name].samples += std::ssize(audio.samples);
  }
  if (thumbnails_) thumbnails_->add(mixture({done_, frames}), stems);
  done_ += frames;
  while (closed_ < files_.size() && files_[closed_].frames.end() <= done_) ++closed_;
}

void TrackWriter::add_without_stems(const AudioSource& mixture) {
  if (!thumbnails_) return;
  for (const IndexRange piece : mixture.pieces()) thumbnails_->add(mixture.read(piece), {});
}

void TrackWriter::write_beside(const char* name,
                               const std::function<void(const std::filesystem::path&)>& write) {
  const Drafts::File& file = files_.emplace_back(File{name, drafts_->add_beside(name)}).place;
  writing(file.label, [&] { write(file.draft); });
}

void TrackWriter::describe(const Separation& separation, Record& record) const {
  record.reason = separation.reason;
  record.channel = separation.channel;
  record.has_stem_for_each_channel = !input_.channel_names.empty();
  record.stems = names_of(separation.stems);
  if (job_.settings.diarize == true) record.turns = separation.turns;
  for (const double angle : separation.angles)
    record.angles.push_back(std::round(100 * angle) / 100);
  if (!std::isnan(separation.confidence)) record.confidence = separation.confidence;
  record.doubt = separation.doubt;
  for (const auto& [name, value] : separation.signs) record.signs[name] = rounded(value, 1e4);
  for (const auto& [name, power] : powers_) {
    const double mean_square = power.energy / static_cast<double>(power.samples);
    record.levels[name] = rounded(10 * std::log10(mean_square), 100);
  }
  for (const File& file : files_) {
    if (file.clipped == 0) continue;
    record.warnings.push_back(
        fmt::format("{} samples of {} were clipped; --bits float would keep them", file.clipped,
                    file.place.key));
  }
  for (const std::string& stem :
       input_.score || !input_.channel_names.empty() ? job_.stems : Names()) {
    if (!contains(record.stems, stem))
      record.warnings.push_back("--stems names " + one_line(stem) + ", which it lacks");
  }
  for (const Metadata& own : metadata_) {
    std::ranges::copy_if(own.warnings, std::back_inserter(record.warnings),
                         [&](const std::string& text) { return !contains(record.warnings, text); });
  }
  std::ranges::copy(separation.warnings, std::back_inserter(record.warnings));
}

void TrackWriter::finish(const Separation& separation, const std::vector<double>& histogram,
                         Record& record) {
  describe(separation, record);
  if (!separation.factors.empty()) {
    write_beside(kFactorsFile, [&](const auto& draft) {
      write_safetensors(draft, {separation.factors,
                                {{"format", "unweave-factors"},
                                 {"format_version", "1"},
                                 {"method", separation.method}}});
    });
  }
  if (!record.angles.empty())
    write_beside(kAnglesFile, [&](const auto& draft) { write_text(draft, angles_text(record)); });
  if (record.turns) {
    // As --rttm reads them: those of a part of a file count from the file's start.
    std::vector<Turn> turns = *record.turns;
    for (Turn& turn : turns)
      turn = {turn.speaker, start_seconds_ + turn.start, start_seconds_ + turn.end};
    const std::string text = rttm_text(input_.track, turns);
    record.rttm_hash = hash_of_rttm(text);
    write_beside(kRttmFile, [&](const auto& draft) { write_text(draft, text); });
  }
  if (input_.score) {
    write_beside(kNoteTableFile,
                 [&](const auto& draft) { write_text(draft, note_table(separation.score)); });
    write_beside(kNotesFile,
                 [&](const auto& draft) { write_text(draft, midi_bytes(separation.score)); });
  }
  if (thumbnails_) {
    write_beside(kOverviewFile, [&](const auto& draft) {
      write_text(draft, draw_overview(input_.track, *thumbnails_, separation, histogram));
    });
  }
  for (const File& file : files_) {
    std::error_code ignored;
    record.files[file.place.key] = {
        file.holds, static_cast<Index>(std::filesystem::file_size(file.place.draft, ignored))};
  }
  drafts_->commit();
}

}  // namespace unweave
