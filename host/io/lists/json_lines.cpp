// The manifests of NeMo, Lhotse and SpeechBrain: a JSON object on each line, or one document.
#include <fmt/format.h>

#include <map>

#include "host/io/lists/json_document.hpp"
#include "host/io/lists/lhotse_turns.hpp"
#include "host/io/lists/manifests.hpp"
#include "host/io/lists/shard_index.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// Finds what the rows of a NeMo manifest name in the `audio_N.tar` of their `shard_id`.
class TarredSet {
 public:
  /// The tars lie in the folder, or in the one above a folder of sharded manifests.
  explicit TarredSet(fs::path folder) : folder_(std::move(folder)) {}

  /// Leaves the entry as it is where there is no such tar. Throws InputError.
  void locate(const std::string& shard_id, Entry& entry) {
    if (shard_id.find_first_not_of("0123456789") != std::string::npos) return;
    const fs::path& tar = tar_of(shard_id);
    if (tar.empty()) return;
    const std::shared_ptr<const ShardIndex> index = indices_.of(tar);
    for (Source& source : entry.sources) {
      if (entry.id.empty()) entry.id = fs::path(source.location).stem();
      std::optional<Source> member = index->find(source.location);
      // Further rows of one file are named NAME-sub1.wav and so on.
      if (const std::size_t sub = source.location.rfind("-sub");
          !member && sub != std::string::npos)
        member = index->find(source.location.substr(0, sub) +
                             fs::path(source.location).extension().native());
      if (!member)
        throw InputError(fmt::format("{} has no whole member {}", tar.string(), source.location));
      source = std::move(*member);
    }
  }

 private:
  /// Empty if there is none. It is looked for once, and not for each row.
  const fs::path& tar_of(const std::string& shard_id) {
    const auto [known, is_new] = tars_.try_emplace(shard_id);
    fs::path& tar = known->second;
    if (!is_new) return tar;
    for (const fs::path& folder : {folder_, folder_ / ".."}) {
      const fs::path own = fs::absolute(folder / ("audio_" + shard_id + ".tar")).lexically_normal();
      if (std::error_code ignored; tar.empty() && fs::exists(own, ignored)) tar = own;
    }
    return tar;
  }

  fs::path folder_;
  std::map<std::string, fs::path> tars_;
  ShardIndices indices_;
};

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

  std::unique_ptr<ListWriter> writer(const fs::path& target) const override {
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
