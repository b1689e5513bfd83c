#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "host/corpus/output/naming.hpp"
#include "host/system/files.hpp"
#include "host/system/hash.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// Asking the file system about a million paths would take minutes on a network. Later inputs are
/// compared by their spelling, and each track checks its own input again before it writes.
constexpr std::int64_t kFollowedInputs = 2000;

/// Gives every path of a job one spelling.
class TouchedPaths {
 public:
  TouchedPaths(const Inputs& inputs, const Naming& naming, const fs::path& output,
               const CancellationPoint& cancellation_point)
      : inputs_(inputs),
        naming_(naming),
        cancellation_point_(cancellation_point),
        here_(fs::current_path() / ""),
        output_as_given_((fs::absolute(output) / "").lexically_normal()),
        output_(resolved(output) / "") {}

  const std::string& output() const { return output_; }

  /// `what` is empty for an input.
  void for_each(const std::function<void(const std::string& path, const std::string& what,
                                         const Input&)>& take) const {
    Inputs::Reader reader = inputs_.all();
    while (const std::optional<Input> input = reader.next()) {
      cancellation_point_();
      if (!input->is_usable()) continue;
      const bool follow = input->position < kFollowedInputs;
      for (const Source& source : input->sources) {
        if (!source.is_command) take(spelling(here_, source.location, follow), "", *input);
      }
      for (const StemPath& estimate : input->estimates)
        take(spelling(here_, estimate.path, follow), "", *input);
      naming_.for_each_file(*input, [&](const std::string& file, const std::string& what) {
        take(spelling(output_, file, inputs_.size() <= kFollowedInputs), what, *input);
      });
    }
  }

 private:
  std::string spelling(const std::string& base, const std::string& path, bool follow_links) const {
    std::string whole = path.starts_with('/') ? path : base + path;
    if (follow_links) return resolved(whole);
    if (whole.find("./") != std::string::npos || whole.find("//") != std::string::npos)
      whole = fs::path(whole).lexically_normal();
    if (whole.starts_with(output_as_given_)) whole.replace(0, output_as_given_.size(), output_);
    return whole;
  }

  const Inputs& inputs_;
  const Naming& naming_;
  const CancellationPoint& cancellation_point_;
  std::string here_;
  std::string output_as_given_;
  std::string output_;
};

std::string place_of(const Input& input) {
  return input.list->path.empty() ? input.label()
                                  : fmt::format("{} (line {} of {})", input.path().string(),
                                                input.line, input.list->path.string());
}

void check_beside_table(const std::string& path, const std::string& table, const char* what) {
  if (!path.starts_with(table) || (path.size() > table.size() && path[table.size()] != '/')) return;
  throw UsageError(fmt::format(
      "{} would be both the table of tracks and {}; change --output, --filename or the inputs",
      table, what));
}

}  // namespace

std::vector<std::uint64_t> check_collisions(const Inputs& inputs, const Naming& naming,
                                            const CorpusJob& job,
                                            const CancellationPoint& cancellation_point) {
  // The lowest bit of a hash marks an output, so that it sorts after an input of the same path.
  const auto key_of = [](const std::string& path) { return hash_of(path) | 1U; };
  const TouchedPaths paths(inputs, naming, job.output, cancellation_point);
  const std::string table = paths.output() + table_name(inputs, job);
  for (const Inputs::Part& part : inputs.parts()) {
    if (!part.list->path.empty()) check_beside_table(resolved(part.list->path), table, "a list");
  }
  std::size_t files = 1;
  naming.for_each_file({}, [&](const std::string&, const std::string&) { ++files; });
  std::vector<std::uint64_t> within_output;
  std::vector<std::uint64_t> keys;
  keys.reserve(files * inputs.size());
  paths.for_each([&](const std::string& path, const std::string& what, const Input&) {
    check_beside_table(path, table, what.empty() ? "an input" : "a part of a track");
    keys.push_back(key_of(path) - (what.empty() ? 1 : 0));
    if (what.empty() && path.starts_with(paths.output()))
      within_output.push_back(hash_of(path.substr(paths.output().size())));
  });
  std::sort(within_output.begin(), within_output.end());
  std::sort(keys.begin(), keys.end());
  std::vector<std::uint64_t> shared;
  for (std::size_t i = 1; i < keys.size(); ++i) {
    if (keys[i] == (keys[i - 1] | 1U)) shared.push_back(keys[i]);
  }
  if (shared.empty()) return within_output;

  std::map<std::string, std::string> owners;
  paths.for_each([&](const std::string& path, const std::string& what, const Input& input) {
    if (!std::binary_search(shared.begin(), shared.end(), key_of(path))) return;
    const std::string owner = what.empty() ? "an input" : what + " of " + place_of(input);
    const auto [earlier, is_new] = owners.emplace(path, owner);
    if (is_new || (what.empty() && earlier->second == owner)) return;
    const char* advice = input.list->path.empty() ? ""
                         : input.id.empty()       ? ", or name tracks by their folders with --root"
                                                  : ", whose ids must differ";
    throw UsageError(fmt::format("{} would be both {} and {}; change --filename or the inputs{}",
                                 path, earlier->second, owner, advice));
  });
  return within_output;
}

}  // namespace unweave
