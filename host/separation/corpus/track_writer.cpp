#include "host/separation/corpus/track_writer.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "host/io/storage/safetensors.hpp"
#include "host/separation/pictures/overview.hpp"
#include "host/system/files.hpp"
#include "host/system/names.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

std::string angles_text(const Record& record) {
  nlohmann::ordered_json json = {
      {"format", "unweave-angles"}, {"format_version", 1}, {"method", record.method}};
  for (std::size_t n = 0; n < record.angles.size(); ++n)
    json["angles"][record.stems[n]] = record.angles[n];
  return json.dump(2) + "\n";
}

}  // namespace

TrackWriter::TrackWriter(TrackStore& store, const Input& input, AudioShape shape)
    : store_(store), input_(input), shape_(shape), write_(store.workspace().new_name()) {
  if (draws_pictures(store.job())) thumbnails_.emplace(shape.frames, shape.sample_rate);
}

void TrackWriter::open(const std::vector<Stem>& stems) {
  for (std::size_t n = 0; n < stems.size(); ++n) {
    if (!contains(store_.naming().stems(), stems[n].name)) continue;
    const std::filesystem::path target = store_.naming().stem_path(input_.track, stems[n].name);
    const std::filesystem::path draft = write_.add(target);
    const AudioShape shape{shape_.sample_rate, stems[n].audio.channels, shape_.frames};
    files_.push_back({stems[n].name, target, draft,
                      std::make_unique<AudioWriter>(draft, target, shape, store_.job().format), n});
  }
  if (files_.empty())
    throw InputError(fmt::format("it has {} stems, and --stems names none of them", stems.size()));
}

void TrackWriter::add(const std::vector<Stem>& stems,
                      const std::function<Audio(IndexRange)>& mixture) {
  if (files_.empty()) open(stems);
  for (const File& file : files_) file.audio->write(stems[file.stem].audio);
  const Index frames = stems.front().audio.frames();
  if (thumbnails_) thumbnails_->add(mixture({done_, frames}), stems);
  done_ += frames;
}

std::filesystem::path TrackWriter::add_beside(const char* name) {
  const std::filesystem::path target = store_.naming().beside_stems(input_.track, name);
  files_.push_back({name, target, write_.add(target)});
  return files_.back().draft;
}

void TrackWriter::write_beside(const char* name, const std::string& bytes) {
  const std::filesystem::path draft = add_beside(name);
  writing(files_.back().target, [&] { write_text(draft, bytes); });
}

void TrackWriter::finish(const Separation& separation, const std::vector<double>& histogram,
                         Record& record, const std::optional<Record>& earlier) {
  record.method = separation.method;
  record.reason = separation.reason;
  record.stems = names_of(separation.stems);
  for (const double angle : separation.angles)
    record.angles.push_back(std::round(100 * angle) / 100);
  for (File& file : files_) {
    if (const Index clipped = std::exchange(file.audio, nullptr)->close(); clipped > 0) {
      record.warnings.push_back(
          fmt::format("{} samples of {} were clipped; --bits float would keep them", clipped,
                      store_.key_of(input_, file.target)));
    }
  }
  record.warnings.insert(record.warnings.end(), separation.warnings.begin(),
                         separation.warnings.end());
  if (!separation.factors.empty()) {
    const std::filesystem::path draft = add_beside(kFactorsFile);
    writing(files_.back().target, [&] {
      write_safetensors(draft, {separation.factors,
                                {{"format", "unweave-factors"},
                                 {"format_version", "1"},
                                 {"method", separation.method}}});
    });
  }
  if (!record.angles.empty()) write_beside(kAnglesFile, angles_text(record));
  if (thumbnails_)
    write_beside(kOverviewFile, draw_overview(input_.track, *thumbnails_, separation, histogram));
  for (const File& file : files_) {
    std::error_code ignored;
    record.files[store_.key_of(input_, file.target)] = {
        file.holds, static_cast<Index>(std::filesystem::file_size(file.draft, ignored))};
  }
  store_.replace(input_, write_, record, earlier);
}

}  // namespace unweave
