#include "host/corpus/inputs/score_files.hpp"

#include <fmt/format.h>

#include "host/corpus/inputs/turn_files.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {

namespace fs = std::filesystem;

ScoreFiles::ScoreFiles(fs::path path) : path_(std::move(path)) {
  std::error_code error;
  if (!fs::exists(path_, error)) throw UsageError("--score " + path_.string() + " does not exist");
  if (!fs::is_directory(path_, error)) return;
  for (fs::recursive_directory_iterator
           entry(path_, fs::directory_options::skip_permission_denied, error),
       end;
       entry != end; entry.increment(error)) {
    const fs::path& file = entry->path();
    if (!contains({".mid", ".midi", ".rmi", ".kar"}, lower_case(file.extension().native())))
      continue;
    by_path_.emplace(file.lexically_relative(path_).replace_extension(), file);
    by_name_.emplace(file.stem(), file);
  }
  if (by_path_.empty()) throw UsageError("--score " + path_.string() + " holds no MIDI file");
}

fs::path ScoreFiles::file_of(const std::string& track) const {
  if (by_path_.empty()) return path_;
  fs::path name;  // as in piece/mixture.wav
  for (const fs::path& part : fs::path(track)) {
    if (!names_a_mixture(part)) name /= part;
  }
  for (const auto& [first, end] : {by_path_.equal_range(track), by_path_.equal_range(name),
                                   by_name_.equal_range(name.filename())}) {
    if (first == end) continue;
    if (std::next(first) == end) return first->second;
    throw InputError(fmt::format("both {} and {} could be its score",
                                 one_line(first->second.native()),
                                 one_line(std::next(first)->second.native())));
  }
  throw InputError(
      fmt::format("{} has no score of the track '{}'", path_.string(), one_line(track)));
}

std::shared_ptr<const MusicScore> read_score_for_stems(const fs::path& file) {
  try {
    MusicScore score = read_score(file);
    Names names = {"remainder"};
    for (Part& part : score)
      part.name = names.emplace_back(unused_name(stem_called(part.name), names));
    return std::make_shared<const MusicScore>(std::move(score));
  } catch (const InputError& error) {
    throw InputError(std::string("its score ") + error.what());
  }
}

}  // namespace unweave
