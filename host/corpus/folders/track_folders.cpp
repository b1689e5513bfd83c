#include "host/corpus/folders/track_folders.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <system_error>

#include "host/system/files.hpp"
#include "host/system/hash.hpp"
#include "host/system/names.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

bool has_size(const fs::path& file, std::int64_t size) {
  std::error_code error;
  return static_cast<std::int64_t>(fs::file_size(file, error)) == size && !error;
}

/// Nothing if there is no such file.
std::optional<std::string> text_in(const fs::path& path) {
  constexpr std::int64_t kLargest = 64 << 20;
  const int number = open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
  if (number < 0) return std::nullopt;
  try {
    const Descriptor file(number);
    return file.read_at(0, std::min(file.size(), kLargest));
  } catch (const std::system_error&) {
    return std::nullopt;
  }
}

}  // namespace

fs::path TrackFolders::record_path(const Input& input) const {
  return naming_.beside_stems(input.track, kRecordFile);
}

std::string TrackFolders::key_of(const Input& input, const fs::path& file) const {
  return file.lexically_relative(record_path(input).parent_path());
}

std::optional<fs::path> TrackFolders::path_of(const Input& input, const std::string& key) const {
  const fs::path folder = fs::path(naming_.relative_beside(input.track, kRecordFile)).parent_path();
  const std::string file = (folder / key).lexically_normal();
  const std::string fixed = naming_.fixed_folder();
  if (!file.starts_with(fixed) || !flaw_of_track_name(file.substr(fixed.size())).empty())
    return std::nullopt;
  return job_.output / file;
}

bool TrackFolders::has_corrected_rttm(const Input& input, const Record& record) const {
  const std::optional<std::string> text =
      record.turns ? text_in(naming_.beside_stems(input.track, kRttmFile)) : std::nullopt;
  return text && hash_of_rttm(*text) != record.rttm_hash;
}

std::optional<Record> TrackFolders::read(const Input& input) const {
  const std::optional<std::string> text = text_in(record_path(input));
  return text ? parse_record(*text) : std::nullopt;
}

TurnTimes TrackFolders::turn_times_of(const Input& input, const Record& record) const {
  if (!job_.turns) return TurnTimes::rounded;
  const auto has_all = [&](TurnTimes times) {
    return std::ranges::all_of(
        written_turns(input, record.shape, job_, times), [&](const WrittenTurn& turn) {
          return record.files.contains(key_of(input, naming_.stem_path(input.track, turn.name)));
        });
  };
  return has_all(TurnTimes::rounded) || !has_all(TurnTimes::rounded_down) ? TurnTimes::rounded
                                                                          : TurnTimes::rounded_down;
}

std::vector<std::string> TrackFolders::wanted_audio(const Input& input, const Record& record,
                                                    TurnTimes times) const {
  // The task that has found the turns has them in its input already.
  Input own = record.turns && input.turns.empty() ? with_turns(input, *record.turns) : input;
  if (record.has_stem_for_each_channel) own.channel_names = record.stems;
  if (job_.turns) return names_of(written_turns(own, record.shape, job_, times));
  std::vector<std::string> stems = naming_.stems_of(own);
  std::erase_if(stems, [&](const std::string& stem) { return !contains(record.stems, stem); });
  return stems;
}

std::vector<std::pair<std::string, fs::path>> TrackFolders::wanted_files(
    const Input& input, const Record& record, const std::vector<std::string>& audio) const {
  std::vector<std::pair<std::string, fs::path>> files;
  files.reserve(audio.size());
  for (const std::string& name : audio)
    files.emplace_back(name, naming_.stem_path(input.track, name));
  const auto add_beside = [&](const char* name) {
    files.emplace_back(name, naming_.beside_stems(input.track, name));
  };
  if (job_.settings.save_factors == true) add_beside(kFactorsFile);
  if (!record.angles.empty()) add_beside(kAnglesFile);
  if (record.turns) add_beside(kRttmFile);
  if (input.score) std::ranges::for_each(std::array{kNoteTableFile, kNotesFile}, add_beside);
  if (draws_pictures(job_)) add_beside(kOverviewFile);
  return files;
}

bool TrackFolders::satisfies_job(const Task& task, const Record& earlier) const {
  const Input& input = task.input;
  if (job_.overwrite || !earlier.complete || !settings_.are_those_of(earlier)) return false;
  const auto is_there = [&](const std::pair<std::string, fs::path>& wanted) {
    const auto listed = earlier.files.find(key_of(input, wanted.second));
    return listed != earlier.files.end() && listed->second.holds == wanted.first &&
           (has_size(wanted.second, listed->second.bytes) ||
            (wanted.first == kRttmFile && has_corrected_rttm(input, earlier)));
  };
  const std::vector<std::string> audio =
      wanted_audio(input, earlier, turn_times_of(input, earlier));
  return (!audio.empty() || job_.only_diarize) &&
         std::ranges::all_of(wanted_files(input, earlier, audio), is_there);
}

Outcome TrackFolders::outcome(const Input& input, const Record& record, bool skipped) const {
  const TurnTimes times = turn_times_of(input, record);
  Outcome outcome = outcome_of(input, record, wanted_audio(input, record, times), skipped);
  for (const auto& [holds, file] : wanted_files(input, record, outcome.report.stems))
    outcome.report.outputs.push_back(file);
  outcome.turn_times = times;
  return outcome;
}

void TrackFolders::check_inputs_are_safe(const Input& input,
                                         const std::optional<Record>& earlier) const {
  const auto check = [&](const fs::path& file) {
    std::error_code ignored;
    if (!fs::exists(file, ignored)) return;
    const auto is_file = [&](const Source& source) {
      return !source.is_command && fs::equivalent(file, source.location, ignored);
    };
    const std::uint64_t hash = hash_of(file.lexically_relative(job_.output).native());
    if (std::any_of(input.sources.begin(), input.sources.end(), is_file) ||
        std::binary_search(inputs_within_.begin(), inputs_within_.end(), hash))
      throw InputError("its stems would take the place of " + file.string() +
                       ", which is an input; choose another --output");
  };
  naming_.for_each_file(
      input, [&](const std::string& file, const std::string&) { check(job_.output / file); });
  if (!earlier) return;
  for (const auto& [key, listed] : earlier->files) {
    if (const std::optional<fs::path> file = path_of(input, key)) check(*file);
  }
}

void TrackFolders::check_may_replace(const Task& task, const fs::path& target,
                                     const fs::path& draft) const {
  std::error_code ignored;
  if (!fs::exists(fs::symlink_status(target, ignored)) || fs::is_directory(target, ignored)) return;
  if (task.earlier && !job_.overwrite &&
      target == naming_.beside_stems(task.input.track, kRttmFile) &&
      has_corrected_rttm(task.input, *task.earlier))
    throw InputError(target.string() +
                     " has been corrected; give it to --rttm, or replace it with --overwrite");
  if (task.earlier && (target == record_path(task.input) ||
                       task.earlier->files.contains(key_of(task.input, target))))
    return;
  // A damaged record no longer lists its files, but still shows that they are a track's.
  const std::optional<std::string> text =
      task.earlier ? std::nullopt : text_in(record_path(task.input));
  if ((text && starts_as_record(*text)) || has_same_bytes(target, draft)) return;
  throw InputError(
      "its stems would take the place of " + target.string() +
      ", which no record says that unweave wrote; move that away, or choose another --output");
}

void TrackFolders::rewrite(const Input& input, const Record& record) const {
  write_atomically(workspace_.new_name(), record_path(input), record_text(record));
}

void TrackFolders::replace(Task& task, AtomicWrite& drafts) const {
  const Input& input = task.input;
  Record& record = task.record;
  check_may_replace(task, record_path(input), {});
  std::vector<fs::path> obsolete = {record_path(input)};
  Record interim = record;
  interim.complete = false;
  if (const std::optional<Record>& earlier = task.earlier) {
    const bool current = !job_.overwrite && earlier->complete && settings_.are_those_of(*earlier) &&
                         earlier->has_samples_of(record);
    // Otherwise a turn would stay under its old name, beside the new one.
    std::set<std::string> old_names;
    if (job_.turns) {
      for (const WrittenTurn& turn :
           written_turns(input, record.shape, job_, TurnTimes::rounded_down))
        old_names.insert(turn.name);
    }
    for (const auto& [key, listed] : earlier->files) {
      const std::optional<fs::path> file = path_of(input, key);
      // An RTTM that was corrected, or may be this run's guide, is the user's from now on.
      const bool is_users = listed.holds == kRttmFile && !record.turns &&
                            (!job_.rttm.empty() || has_corrected_rttm(input, *earlier));
      if (!file || is_users) continue;
      interim.files.emplace(key, listed);
      if (!current || old_names.contains(listed.holds) || !has_size(*file, listed.bytes) ||
          !record.files.emplace(key, listed).second)
        obsolete.push_back(*file);
    }
  }
  drafts.add_text(record_path(input), record_text(record));
  if (!naming_.has_folder_for_each_track() || !drafts.swap_folder(obsolete))
    drafts.move_files(obsolete, record_text(interim));
}

void TrackFolders::remove(const Input& input, Record record) const {
  record.complete = false;
  if (has_corrected_rttm(input, record))
    std::erase_if(record.files, [](const auto& own) { return own.second.holds == kRttmFile; });
  rewrite(input, record);
  std::error_code ignored;
  for (const auto& [key, listed] : record.files) {
    if (const std::optional<fs::path> file = path_of(input, key)) fs::remove(*file, ignored);
  }
  fs::remove(record_path(input), ignored);
  if (naming_.has_folder_for_each_track()) rmdir(record_path(input).parent_path().c_str());
}

}  // namespace unweave
