#include "host/io/lists/list.hpp"
#include "host/io/lists/tracks.hpp"
#include "host/system/cells.hpp"

namespace unweave {
namespace {

class NamedInputs final : public List {
 public:
  NamedInputs(std::vector<std::filesystem::path> inputs, std::filesystem::path output)
      : inputs_(std::move(inputs)), output_(std::move(output)) {
    name = "inputs";
    extension = ".csv";
    header = kNamedInputsHeader;
  }

  void read(const std::function<void(Entry)>& take) override {
    for (const std::filesystem::path& input : inputs_) {
      if (input == "-") {
        take({.id = "stdin", .sources = {Source{input}}});
        continue;
      }
      for_each_track(
          input, output_,
          [&](const Track& track) {
            Entry entry{
                .id = track.name, .sources = {Source{track.input}}, .problem = track.problem};
            if (!entry.problem.empty()) entry.row = row(entry, nullptr);
            take(std::move(entry));
          },
          [this](const std::string& what, const std::string& why) { passed_over.add(what, why); });
    }
  }

  std::string row(const Entry& entry, const StemFile* stem) const override {
    return named_row(entry.id, stem != nullptr ? stem->path : entry.sources.front().location);
  }

 private:
  std::vector<std::filesystem::path> inputs_;
  std::filesystem::path output_;
};

}  // namespace

std::string named_row(const std::string& id, const std::string& path) {
  return cell_text(kept_as_text(id), ',') + ',' + cell_text(kept_as_text(path), ',');
}

std::unique_ptr<List> named_inputs(std::vector<std::filesystem::path> inputs,
                                   std::filesystem::path output) {
  return std::make_unique<NamedInputs>(std::move(inputs), std::move(output));
}

}  // namespace unweave
