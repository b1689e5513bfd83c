// The manifests of NeMo, Lhotse and SpeechBrain: a JSON object on each line, or one document.
#include <fmt/format.h>

#include "host/io/lists/json_document.hpp"
#include "host/io/lists/lhotse_turns.hpp"
#include "host/io/lists/manifests.hpp"
#include "host/io/lists/tarred_set.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// NeMo takes any value that Python counts as true, such as the reason in words.
bool is_marked_to_skip(const Json& row) {
  const Json& mark = row.contains("_skipme") ? row["_skipme"] : Json();
  return !mark.empty() && mark != false && mark != 0 &&
         mark != "";  // NOLINT(readability-container-size-empty): a string counts as one value
}

class JsonList final : public List {
 public:
  JsonList(Lines lines, ListOptions options)
      : lines_(std::move(lines)), options_(std::move(options)), document_(document_of(lines_)) {
    path = lines_.path();
    extension = document_ == Document::none ? ".jsonl" : ".json";
    turn_format = TurnFormat::nemo;
  }

  void read(const std::function<void(Entry)>& take) override {
    CutsByRecording gathered;
    TarredSet tarred(options_.root.empty() ? path.parent_path() : options_.root);
    const auto read_row = [&](const Line& line) {
      Entry entry{.row = line.text, .line = line.number};
      try {
        Json object = parse_object(line.text);
        if (is_marked_to_skip(object))
          return passed_over.add(fmt::format("{}, line {}", path.string(), line.number),
                                 "its _skipme is set");
        fill(object, entry);
        if (object.contains("shard_id") && !is_lhotse(object))
          tarred.locate(text_of(object["shard_id"]), entry);
        if (options_.by_recording && is_cut(object)) return gathered.add(entry, object);
      } catch (const Json::parse_error& error) {
        entry.problem = "it is not JSON in UTF-8 (" + reason_of(error) + ")";
      } catch (const Json::exception& error) {
        entry.problem = "a field is missing or wrong (" + reason_of(error) + ")";
      } catch (const InputError& error) {
        entry.problem = error.what();
      }
      take(std::move(entry));
    };
    if (document_ != Document::none) for_each_element(lines_, document_, read_row);
    while (const std::optional<Line> line = lines_.next_filled()) read_row(*line);
    gathered.give(options_, take);
  }

  std::unique_ptr<ListWriter> writer(const std::filesystem::path& target) const override {
    return document_ == Document::none ? List::writer(target)
                                       : document_writer(*this, document_, target);
  }

  std::string row(const Entry& entry, const StemFile* stem) const override {
    Json object = parse_object(entry.row);
    const auto put = document_ == Document::object ? put_in_speechbrain
                     : is_lhotse(object)           ? put_in_lhotse
                                                   : put_in_nemo;
    put(object, entry, stem);
    return row_text(object);
  }

  std::vector<ListedTurn> turns_of(const Entry& entry) const override {
    const Json object = parse_object(entry.row);
    return is_cut(object) ? turns_of_cut(object) : List::turns_of(entry);
  }

  std::string flaw_of_path(std::string_view file) const override {
    return is_utf8(file) ? "" : "is not UTF-8";
  }

 private:
  void fill(Json& object, Entry& entry) {
    if (document_ == Document::object) {
      read_speechbrain(object, entry);
    } else {
      if (const Json* id = find_value(object, Field::id)) entry.id = text_of(*id);
      is_lhotse(object) ? read_lhotse(object, options_, entry) : read_nemo(object, entry);
      if (is_lhotse(object)) turn_format = TurnFormat::lhotse;
    }
    if (entry.sources.empty()) throw InputError("it names no audio file");
  }

  Lines lines_;
  ListOptions options_;
  Document document_;
};

}  // namespace

std::unique_ptr<List> json_list(Lines lines, const ListOptions& options) {
  return std::make_unique<JsonList>(std::move(lines), options);
}

}  // namespace unweave
