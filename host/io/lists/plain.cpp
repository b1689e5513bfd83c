// A path on each line.
#include <fmt/format.h>

#include "host/io/lists/fields.hpp"
#include "host/io/lists/list.hpp"
#include "host/io/lists/tracks.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

class PlainList final : public List {
 public:
  explicit PlainList(Lines lines) : lines_(std::move(lines)) {
    path = lines_.path();
    extension = ".txt";
    turn_format = TurnFormat::paths;
  }

  void read(const std::function<void(Entry)>& take) override {
    skip_titles();
    while (const std::optional<Line> line = lines_.next_filled()) {
      const std::string_view file = unquoted(trimmed(line->text));
      take(entry_of_row(*line, [&](Entry& entry) { entry.sources = {file_source(file)}; }));
    }
  }

  std::string row(const Entry& entry, const StemFile* stem) const override {
    return stem != nullptr ? stem->path : entry.sources.front().location;
  }

  std::string flaw_of_path(std::string_view file) const override { return flaw_of_bare_path(file); }

 private:
  /// Lines above the first audio file that are no paths.
  void skip_titles() {
    constexpr std::size_t kMostTitles = 3;
    std::vector<Line> titles;
    for (const Line& line : lines_.peek(kMostTitles + 1)) {
      const std::string_view text = unquoted(trimmed(line.text));
      std::error_code ignored;
      if (is_audio_name(text)) {
        for (const Line& title : titles) {
          notices.push_back(
              fmt::format("{}: line {} was taken for a title", path.string(), title.number));
          lines_.next_filled();
        }
        return;
      }
      const bool is_path = text.find('/') < text.find(' ');
      if (is_path || exists(path.parent_path() / text, ignored) ||
          std::filesystem::exists(text, ignored))
        return;
      titles.push_back(line);
    }
  }

  Lines lines_;
};

}  // namespace

std::unique_ptr<List> plain_list(Lines lines) {
  return std::make_unique<PlainList>(std::move(lines));
}

}  // namespace unweave
