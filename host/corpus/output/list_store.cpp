#include "host/corpus/output/list_store.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <fstream>
#include <regex>

#include "host/corpus/output/naming.hpp"
#include "host/io/storage/atomic_write.hpp"
#include "host/system/files.hpp"
#include "host/system/hash.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kFolders = "folders:";

/// A Kaldi folder is one list, with its segments or without.
std::string identity_of(const List& list) {
  const bool is_folder = list.turn_format == TurnFormat::kaldi_folder;
  const fs::path path = fs::absolute(list.path);
  return percent_encoded(resolved(is_folder ? path.parent_path() : path).native(), "/._-");
}

/// Then a list of its name is the same one, which was moved.
bool is_gone(const std::string& owner) {
  const std::string path = percent_decoded(owner.substr(owner.find(':') + 1));
  std::error_code ignored;
  return path.starts_with('/') && !fs::exists(path, ignored);
}

}  // namespace

ListStore::ListStore(const CorpusJob& job, Workspace& workspace, IsOfJob is_of_job)
    : job_(job),
      workspace_(workspace),
      is_of_job_(std::move(is_of_job)),
      files_(workspace.shared_folder() / "lists"),
      owners_(workspace.shared_folder() / "list-owners"),
      tracks_(workspace.shared_folder() / "list-tracks") {}

std::vector<std::string> ListStore::prefixes_of(const std::string& name) const {
  static const std::regex kSuffix(R"((\.shard-\d+-of-\d+)?)");
  std::vector<std::string> prefixes;
  std::error_code missing;
  for (const fs::directory_entry& file : fs::directory_iterator(files_, missing)) {
    const std::string prefix = file.path().filename();
    if (prefix.starts_with(name) && std::regex_match(prefix.substr(name.size()), kSuffix))
      prefixes.push_back(prefix);
  }
  return prefixes;
}

std::set<std::string> ListStore::endings_of(const std::string& prefix) const {
  std::set<std::string> endings;
  std::ifstream file(files_ / prefix);
  for (std::string line; std::getline(file, line);) {
    const std::string name = percent_decoded(line);
    if (name.starts_with(prefix + ".") && name.find("/..") == std::string::npos)
      endings.insert(name.substr(prefix.size()));
  }
  return endings;
}

void ListStore::note_endings(const std::string& prefix,
                             const std::set<std::string>& endings) const {
  std::string text;
  for (const std::string& ending : endings) text += percent_encoded(prefix + ending, "/._-") + "\n";
  write_atomically(workspace_.new_name(), files_ / prefix, text);
}

std::string ListStore::owner_of(const std::string& prefix) const {
  std::string owner(kFolders);
  std::ifstream(owners_ / prefix) >> owner;
  return owner;
}

void ListStore::for_each_track(const std::string& prefix,
                               const std::function<void(std::uint64_t, bool)>& take) const {
  std::error_code ignored;
  const std::string start = job_.output / prefix;
  if (std::ranges::none_of(endings_of(prefix), [&](const std::string& ending) {
        return fs::exists(start + ending, ignored);
      }))
    return;
  std::ifstream hashes(tracks_ / prefix, std::ios::binary);
  if (!hashes) {
    for_each_finished_track(start + kTableEnding,
                            [&](const std::string& track) { take(hash_of(track), true); });
  }
  bool is_own = true;
  for (std::uint64_t hash = 0; hashes.read(reinterpret_cast<char*>(&hash), sizeof hash);) {
    is_own = is_own && hash != 0;
    if (hash != 0) take(hash, is_own);
  }
}

bool ListStore::has_only_tracks_of_job(const std::string& prefix) const {
  bool has_only_those = true;
  for_each_track(prefix, [&](std::uint64_t track, bool) {
    has_only_those = has_only_those && is_of_job_(track);
  });
  return has_only_those;
}

std::string ListStore::owner_for(const List& source) const {
  return sink() + (source.path.empty() ? "-" : identity_of(source));
}

std::string ListStore::sink() const {
  return std::string(job_.tar ? "shards:" : kFolders);
}

std::vector<std::uint64_t> ListStore::tracks_of_others(const std::vector<const List*>& own) const {
  // Failures that were fed back in belong to the list that they came from.
  const std::string fed_back =
      sink() + percent_encoded((resolved(job_.output) / "").native(), "/._-");
  std::set<std::string> skipped;
  for (const List* list : own) {
    for (const std::string& prefix : prefixes_of(list->name)) {
      if (owner_of(prefix) == kFolders || is_gone(owner_of(prefix))) skipped.insert(prefix);
    }
  }
  std::vector<std::uint64_t> tracks;
  std::error_code missing;
  for (const fs::directory_entry& file : fs::directory_iterator(files_, missing)) {
    const std::string prefix = file.path().filename();
    const std::string owner = owner_of(prefix);
    const bool is_fed_back =
        owner.starts_with(fed_back) && (prefix.find(kFailedEnding) != std::string::npos ||
                                        prefix.find(kLowConfidenceEnding) != std::string::npos);
    if (!owner.starts_with(sink()) || is_fed_back || skipped.contains(prefix) ||
        std::ranges::any_of(own, [&](const List* list) { return owner == owner_for(*list); }))
      continue;
    for_each_track(prefix, [&](std::uint64_t track, bool is_own) {
      if (is_own) tracks.push_back(track);
    });
  }
  std::ranges::sort(tracks);
  return tracks;
}

bool ListStore::is_free_for(const std::string& name, const std::string& owner,
                            const ListDrafts& drafts) const {
  // In shards, two inputs may have a track of one name, so there names prove nothing.
  const auto may_take = [&](const std::string& prefix) {
    const std::string other = owner_of(prefix);
    return other == owner || (other.starts_with(sink()) && is_gone(other)) ||
           (!job_.tar && other.starts_with(kFolders) &&
            (other == kFolders || has_only_tracks_of_job(prefix)));
  };
  const std::string prefix = name + shard_suffix(job_);
  const std::set<std::string> noted = endings_of(prefix);
  const auto is_in_the_way = [&](const std::string& ending) {
    const fs::path target = job_.output / (prefix + ending);
    return !noted.contains(ending) && fs::exists(target) &&
           !has_same_bytes(target, drafts.path_of(ending));
  };
  return std::ranges::all_of(prefixes_of(name), may_take) &&
         std::ranges::none_of(drafts.endings(), is_in_the_way);
}

// They then belong to no set, so no later run touches them.
void ListStore::set_aside(const std::string& prefix) const {
  const std::set<std::string> endings = endings_of(prefix);
  std::string aside;
  const auto is_taken = [&](const std::string& ending) { return fs::exists(aside + ending); };
  for (int n = 1; n == 1 || std::ranges::any_of(endings, is_taken); ++n)
    aside = job_.output / fmt::format("{}.earlier-{}", prefix, n);
  for (const std::string& ending : endings) {
    const fs::path file = job_.output / (prefix + ending);
    if (!fs::exists(file)) continue;
    fs::create_directories(fs::path(aside + ending).parent_path());
    fs::rename(file, aside + ending);
    remove(prefix + ending);
  }
  notice(fmt::format(
      "the lists of an earlier run have tracks that this one has not, and are kept as {}.*",
      aside));
}

// A Kaldi list is a folder, in which a recipe may have put files of its own.
void ListStore::remove(const std::string& file) const {
  std::error_code ignored;
  fs::remove(job_.output / file, ignored);
  if (file.find('/') != std::string::npos) rmdir((job_.output / file).parent_path().c_str());
}

void ListStore::remove_other_shardings(const std::string& name) const {
  for (const std::string& prefix : prefixes_of(name)) {
    const bool is_of_this_sharding =
        prefix == name ? job_.shards == 1 : prefix.ends_with(fmt::format("-of-{}", job_.shards));
    if (is_of_this_sharding || !has_only_tracks_of_job(prefix)) continue;
    for (const std::string& ending : endings_of(prefix)) remove(prefix + ending);
    for (const fs::path& folder : {tracks_, owners_, files_}) fs::remove(folder / prefix);
  }
}

void ListStore::notice(const std::string& text) const {
  if (job_.notice) job_.notice(text);
}

std::string ListStore::publish(const List& source, ListDrafts& drafts,
                               bool outdates_other_shardings,
                               const CancellationPoint& cancellation_point) const {
  const Claim claim = workspace_.wait_for_claim("lists", cancellation_point);
  const bool is_named_one_by_one = source.path.empty();
  const std::string owner = owner_for(source);
  std::string name = source.name;
  for (int n = 2; !is_free_for(name, owner, drafts); ++n)
    name = fmt::format("{}-{}", source.name, n);
  const std::string prefix = name + shard_suffix(job_);
  if (name != source.name)
    notice(fmt::format("{}.* are other files, so this run's lists are {}.*",
                       (job_.output / source.name).string(), prefix));

  const std::set<std::string> earlier = endings_of(prefix);
  if (is_named_one_by_one) {
    carry_over_rows(job_.output / prefix, earlier, is_of_job_, job_.tar, drafts);
  } else if (!has_only_tracks_of_job(prefix)) {
    set_aside(prefix);
  }
  const std::set<std::string> endings = drafts.endings();
  std::set<std::string> all = earlier;
  all.insert(endings.begin(), endings.end());
  write_atomically(workspace_.new_name(), owners_ / prefix, owner);
  note_endings(prefix, all);
  const fs::path tracks = workspace_.new_name();
  write_spooled(tracks, drafts.tracks());
  fs::create_directories(tracks_);
  fs::rename(tracks, tracks_ / prefix);
  for (const std::string& ending : earlier) {
    if (!endings.contains(ending)) remove(prefix + ending);
  }
  for (const std::string& ending : endings) {
    const fs::path target = job_.output / (prefix + ending);
    fs::create_directories(target.parent_path());
    fs::rename(drafts.path_of(ending), target);
  }
  if (all != endings) note_endings(prefix, endings);
  if (outdates_other_shardings) remove_other_shardings(name);
  return prefix;
}

}  // namespace unweave
