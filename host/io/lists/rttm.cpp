#include "host/io/lists/rttm.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>
#include <span>

#include "host/io/lists/fields.hpp"
#include "host/io/lists/lines.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;
using Words = std::span<const std::string_view>;

// SPEAKER recording channel start duration <NA> <NA> speaker confidence lookahead
enum Column : std::size_t { kRecording = 1, kStart = 3, kDuration, kSpelling, kSpeaker = 7 };

bool is_blank(std::string_view word) {
  return lower_case(word) == "<na>";
}

bool is_number(std::string_view word) {
  if (word.ends_with('*')) word.remove_suffix(1);
  return word.find_first_not_of("0123456789.,+-eE") == std::string_view::npos &&
         word.find_first_of("0123456789") != std::string_view::npos;
}

bool is_other_type(const std::string& word) {
  return contains({"segment", "noscore", "no_rt_metadata", "lexeme", "non-lex", "non-speech",
                   "filler", "edit", "ip", "su", "cb", "a/p", "spkr-info"},
                  word);
}

/// How many words the recording's id has after its first: those that put off the first <NA>.
std::size_t spaces_in_id(Words words) {
  const std::size_t blank = std::ranges::find_if(words, is_blank) - words.begin();
  return blank > kSpelling && blank + 2 < words.size() && is_blank(words[blank + 1]) &&
                 is_number(words[blank - 1]) && is_number(words[blank - 2])
             ? blank - kSpelling
             : 0;
}

double seconds_in(std::string_view word, const std::string& what) {
  constexpr double kLatest = 1e9;
  if (word.ends_with('*')) word.remove_suffix(1);  // NIST's mark of a time that is a guess
  std::string text(word);
  std::ranges::replace(text, ',', '.');
  const double seconds = parse_seconds(is_number(text) ? text : word, what);
  if (!(std::abs(seconds) < kLatest))
    throw InputError(fmt::format("its {} cannot be {} s", what, seconds));
  return seconds;
}

bool is_fraction(std::string_view word) {
  return is_number(word) && word.find_first_of(".,eE") != std::string_view::npos;
}

/// Up to a comment. "Speaker #1" is a name.
Words without_comment(Words fields) {
  for (std::size_t i = 1; i < fields.size(); ++i) {
    const std::string_view word = fields[i];
    const std::string_view after =
        word == "#" && i + 1 < fields.size() ? fields[i + 1] : word.substr(1);
    if (word.starts_with(';') || (word.starts_with('#') && !is_number(after)))
      return fields.first(i);
  }
  return fields;
}

/// A name, and a whole number in the place of the confidence, which may yet be the name's end.
struct Speaker {
  std::string name;
  std::string number = {};
};

/// The last two fields may be missing, and a name may hold spaces.
Speaker speaker_in(Words words) {
  constexpr std::size_t kFieldsAfter = 2;
  const Words fields = without_comment(words.subspan(kSpeaker));
  std::size_t size = std::ranges::find_if(fields, is_blank) - fields.begin();
  if (size == 0) throw InputError("it names no speaker in its eighth field");
  for (const std::string_view word : fields.subspan(size)) {
    if (!is_blank(word) && !is_number(word))
      throw InputError(fmt::format("it goes on after its last field, with '{}'", one_line(word)));
  }
  std::string number;
  while (size > 1 && fields.size() - size < kFieldsAfter && is_number(fields[size - 1])) {
    --size;
    number = is_fraction(fields[size]) ? "" : fields[size];
  }
  return {fmt::to_string(fmt::join(fields.first(size), " ")), number};
}

/// Whether the numbers after a name tell people apart, as in "Speaker 1" and "Speaker 2". Else they
/// are what the format says that they are. An empty one stands for a line without.
bool are_numbers_of_people(const std::string& name, const std::set<std::string>& numbers) {
  const auto is_above_1 = [](const std::string& own) {
    return !own.empty() && own != "0" && own != "1";
  };
  const auto is_percent = [](const std::string& own) {
    return own.size() > 2 || (own.size() == 2 && own >= "50");
  };
  const bool counts_up = std::ranges::any_of(numbers, is_above_1) &&
                         (numbers.contains("2") || std::ranges::none_of(numbers, is_percent));
  if (!counts_up && numbers.contains("")) return false;
  return counts_up || contains({"speaker", "speaker #", "spk", "spkr", "talker", "person", "guest",
                                "participant", "voice"},
                               lower_case(name));
}

Turn times_in(Words words) {
  if (words.size() <= kSpeaker)
    throw InputError(fmt::format("it has {} fields, and the speaker is the eighth", words.size()));
  const double start = seconds_in(words[kStart], "start");
  const double duration = seconds_in(words[kDuration], "duration");
  if (duration < 0) throw InputError(fmt::format("a turn cannot last {} s", duration));
  return {"", start, std::max(end_of(start, duration), start)};
}

class RttmReader {
 public:
  RttmFiles found;

  void read(const fs::path& file, const CancellationPoint& cancellation_point) {
    Lines lines(file, cancellation_point, "");
    std::vector<std::int64_t> unknown;
    bool has_turns = false;
    while (const std::optional<Line> line = lines.next_filled()) {
      const std::vector<std::string_view> words = words_of(line->text);
      const std::string type = words.empty() ? "" : lower_case(words.front());
      if (type == "speaker") {
        if (words.size() == 1) lines.refuse(line->number, "it names no recording");
        add(words, file, line->number);
        has_turns = true;
      } else if (!words.empty() && type.find_first_of("#;") != 0 && !is_other_type(type)) {
        unknown.push_back(line->number);
      }
    }
    complete_names();
    if (unknown.empty()) return;
    if (!has_turns) lines.refuse(unknown.front(), "it is no RTTM, whose turns start with SPEAKER");
    found.notices.push_back(fmt::format(
        "{}, line {}: it is of no known type, and was passed over{}", file.string(), unknown[0],
        unknown.size() > 1 ? fmt::format(", as were {} more", unknown.size() - 1) : ""));
  }

 private:
  /// Files that were joined end to end keep their byte order marks.
  static std::vector<std::string_view> words_of(std::string_view text) {
    constexpr std::string_view kMark = "\xEF\xBB\xBF";
    if (text.starts_with(kMark)) text.remove_prefix(kMark.size());
    std::vector<std::string_view> words;
    for (std::string_view word; !(word = take_word(text)).empty();) words.push_back(word);
    return words;
  }

  void add(Words words, const fs::path& file, std::int64_t line) {
    const std::size_t spaces = spaces_in_id(words);
    const std::string id = fmt::to_string(fmt::join(words.subspan(kRecording, spaces + 1), " "));
    RttmFiles::Recording& recording = found.recordings[id];
    if (recording.file.empty()) recording.file = file;
    if (recording.file != file && in_several_.insert(id).second) {
      found.notices.push_back(fmt::format("both {} and {} have turns of {}, and all are used",
                                          recording.file.string(), file.string(), one_line(id)));
    }
    try {
      Turn turn = times_in(words.subspan(spaces));
      const auto [name, number] = speaker_in(words.subspan(spaces));
      turn.speaker = name;
      numbers_[name].insert(number);
      if (!number.empty()) numbered_.emplace_back(&recording, recording.turns.size(), number);
      recording.turns.push_back(std::move(turn));
    } catch (const InputError& error) {
      if (recording.problem.empty())
        recording.problem = fmt::format("{}, line {}: {}", file.string(), line, error.what());
    }
  }

  void complete_names() {
    for (const auto& [recording, turn, number] : std::exchange(numbered_, {})) {
      std::string& name = recording->turns[turn].speaker;
      if (are_numbers_of_people(name, numbers_[name])) name += " " + number;
    }
    numbers_.clear();
  }

  std::set<std::string> in_several_;
  // Of the file that is being read: the whole numbers that follow each name, and their turns.
  std::map<std::string, std::set<std::string>> numbers_;
  std::vector<std::tuple<RttmFiles::Recording*, std::size_t, std::string>> numbered_;
};

std::vector<fs::path> rttm_files(const fs::path& folder) try {
  std::vector<fs::path> files;
  for (fs::recursive_directory_iterator it(folder), end; it != end; ++it) {
    const std::string name = lower_case(it->path().filename().native());
    if (name.starts_with('.')) {
      it.disable_recursion_pending();
    } else if ((name.ends_with(".rttm") || name.ends_with(".rttm.gz")) && !it->is_directory()) {
      files.push_back(it->path());
    }
  }
  if (files.empty()) throw UsageError(folder.string() + " holds no file that ends in .rttm");
  std::ranges::sort(files);
  return files;
} catch (const fs::filesystem_error& error) {
  throw UsageError(folder.string() + ": " + error.code().message());
}

}  // namespace

RttmFiles read_rttm_files(const fs::path& path, const CancellationPoint& cancellation_point) {
  std::error_code ignored;
  RttmReader reader;
  for (const fs::path& file :
       fs::is_directory(path, ignored) ? rttm_files(path) : std::vector{path})
    reader.read(file, cancellation_point);
  return std::move(reader.found);
}

std::string rttm_word(const std::string& name) {
  const bool is_text = is_utf8(name);
  std::string word;
  for (const char c : name) {
    const auto byte = static_cast<unsigned char>(c);
    // A semicolon may start a comment.
    const bool is_plain = byte > ' ' && c != ';' && (byte < 0x7f || (byte > 0x7f && is_text));
    word += is_plain ? std::string(1, c) : percent_encoded({&c, 1}, "");
  }
  return word;
}

std::string rttm_text(const std::string& recording, const std::vector<Turn>& turns) {
  std::string text;
  for (const auto& [speaker, start, end] : turns)
    text += fmt::format("SPEAKER {} 1 {:.3f} {:.3f} <NA> <NA> {} <NA> <NA>\n", rttm_word(recording),
                        start, end - start, rttm_word(speaker));
  return text;
}

std::map<std::string, std::vector<Turn>> read_rttm(const fs::path& path) try {
  std::map<std::string, std::vector<Turn>> turns;
  for (auto& [id, recording] : read_rttm_files(path).recordings) {
    if (!recording.problem.empty()) throw InputError(recording.problem);
    turns[id] = std::move(recording.turns);
  }
  return turns;
} catch (const UsageError& error) {
  throw InputError(error.what());
}

}  // namespace unweave
