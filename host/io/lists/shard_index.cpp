#include "host/io/lists/shard_index.hpp"

#include <algorithm>
#include <cctype>
#include <map>

#include "host/io/lists/shards.hpp"
#include "host/io/lists/tracks.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"
#include "host/system/unavailable.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// Where its last part starts.
std::size_t base_of(const std::string& name) {
  return name.rfind('/') + 1;
}

std::string without_extension(const std::string& name) {
  return name.substr(0, name.rfind('.'));
}

std::string plain_name(const std::string& name) {
  return name.substr(name.starts_with("./") ? 2 : 0);
}

bool leads_outside(const std::string& name) {
  return name.starts_with('/') || ("/" + name + "/").find("/../") != std::string::npos;
}

/// Between the key and the extension.
std::string field_of(const std::string& name, const std::string& key) {
  const std::string stem = without_extension(name);
  return stem.substr(std::min(stem.size(), key.size() + 1));
}

/// Whether what follows a dot in a member's name reads as a field, like `clean` or `CH1`, and not
/// as more of the name, like the rest of a date or a version.
bool is_field_name(std::string_view text) {
  return !text.empty() && std::isalpha(static_cast<unsigned char>(text.front())) != 0 &&
         std::ranges::all_of(
             text, [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; });
}

constexpr int kUnmarked = 3;

/// The lowest is separated: KEY.wav, then a mixture by its name, and sound before video.
auto rank_of(const std::string& name, const std::string& key) {
  const std::string field = lower_case(field_of(name, key));
  const bool is_mixture = field.starts_with("mix") || contains({"noisy", "input"}, field);
  return std::pair(needs_ffmpeg(name) && field.empty() ? 2
                   : field.empty()                     ? 0
                   : is_mixture                        ? 1
                                                       : kUnmarked,
                   needs_ffmpeg(name));
}

}  // namespace

ShardIndex::ShardIndex(fs::path path, bool joins_channels,
                       const CancellationPoint& cancellation_point)
    : path_(std::move(path)), is_shar_(shar_number(path_).has_value()) {
  list_members(cancellation_point);
  by_key_ = {};
  for (ShardSample& sample : samples_) {
    std::ranges::copy_if(sample.place.members, std::back_inserter(sample.audio),
                         [this](std::int64_t member) { return is_audio(member); });
  }
  if (!joins_channels || is_shar_) {
    for (ShardSample& sample : std::exchange(samples_, {}))
      std::ranges::move(choose_audio(std::move(sample)), std::back_inserter(samples_));
    return;
  }
  if (std::ranges::all_of(samples_, [](const ShardSample& own) { return own.audio.size() < 2; }))
    join_by_folders();
  for (ShardSample& sample : samples_)
    std::ranges::sort(sample.audio, is_naturally_before,
                      [this](std::int64_t n) -> const std::string& { return members_[n].name; });
}

void ShardIndex::list_members(const CancellationPoint& cancellation_point) try {
  TarReader tar(path_);
  identity_ = tar.identity();
  while (true) {
    if (cancellation_point) cancellation_point();
    std::optional<TarMember> member = tar.next();
    if (tar.has_skipped_damage())
      add_problem("a member's header is damaged, so that member is lost");
    if (!member) return;
    add_member(tar, std::move(*member));
  }
} catch (const DamagedGzip& error) {
  for (ShardSample& sample : samples_) sample.problem = error.what();
  for (TarMember& member : members_) member.size = -1;
  if (samples_.empty()) add_problem(error.what());
} catch (const InputError& error) {
  // The member that was being read has said so already.
  if (std::ranges::none_of(samples_,
                           [&](const ShardSample& own) { return own.problem == error.what(); }))
    add_problem(error.what(), dynamic_cast<const Unavailable*>(&error) != nullptr);
}

void ShardIndex::add_problem(const std::string& problem, bool may_pass) {
  samples_.push_back({.place = {}, .problem = problem, .may_pass = may_pass});
}

// `tar` without --sort may part the members of a key. A name that comes again starts a new sample.
void ShardIndex::add_member(TarReader& tar, TarMember member) {
  const std::string& name = member.name;
  const std::string key =
      is_shar_ ? without_extension(name) : name.substr(0, name.find('.', base_of(name) + 1));
  const std::int64_t number = std::ssize(members_);
  const auto [known, is_new] = by_key_.emplace(key, samples_.size());
  const auto [named, has_new_name] = by_name_.emplace(plain_name(name), number);
  if (is_new || (!has_new_name && named->second >= samples_[known->second].place.members.front())) {
    known->second = samples_.size();
    samples_.push_back({{key}});
  }
  named->second = number;
  ShardSample& sample = samples_[known->second];
  sample.place.members.push_back(number);
  if (leads_outside(name)) sample.problem = "its name leads outside the shard";
  members_.push_back(std::move(member));
  try {
    tar.skip();
  } catch (const InputError& error) {
    sample.problem = error.what();
    sample.may_pass = dynamic_cast<const Unavailable*>(&error) != nullptr;
    members_.back().size = -1;
    throw;
  }
}

bool ShardIndex::is_audio(std::int64_t member) const {
  const std::string& name = members_[member].name;
  if (name[base_of(name)] == '.') return false;
  return is_audio_name(name) || (is_shar_ && name.ends_with(".original"));
}

std::vector<ShardSample> ShardIndex::choose_audio(ShardSample sample) {
  if (sample.audio.size() < 2) return {std::move(sample)};
  const std::string key = sample.place.key;
  // In call.2024.01.wav the dots part no fields, so it is a sample with the members of its name.
  std::vector<ShardSample> samples(1, {{key}, {}, sample.problem, sample.may_pass});
  std::map<std::string, std::size_t> by_stem;
  for (const std::int64_t member : sample.audio) {
    const std::string& name = members_[member].name;
    const std::string field = field_of(name, key);
    if (field.empty() || is_field_name(field)) continue;
    if (by_stem.emplace(without_extension(name), samples.size()).second)
      samples.push_back({{without_extension(name)}, {}, sample.problem, sample.may_pass});
  }
  for (const std::int64_t member : sample.place.members) {
    const auto own = by_stem.find(without_extension(members_[member].name));
    ShardSample& owner = samples[own == by_stem.end() ? 0 : own->second];
    owner.place.members.push_back(member);
    if (is_audio(member)) owner.audio.push_back(member);
  }
  std::erase_if(samples, [](const ShardSample& own) { return own.place.members.empty(); });
  for (ShardSample& own : samples) {
    if (own.audio.empty()) continue;
    std::ranges::stable_sort(
        own.audio, {}, [&](std::int64_t n) { return rank_of(members_[n].name, own.place.key); });
    further_audio_.insert(further_audio_.end(), own.audio.begin() + 1, own.audio.end());
    if (rank_of(members_[own.audio.front()].name, own.place.key).first == kUnmarked)
      rival_audio_.insert(rival_audio_.end(), own.audio.begin() + 1, own.audio.end());
    own.audio.resize(1);
  }
  return samples;
}

void ShardIndex::join_by_folders() {
  std::map<std::string, std::size_t> by_folder;
  for (ShardSample& sample : std::exchange(samples_, {})) {
    const std::size_t base = base_of(plain_name(sample.place.key));
    // Keys in no folder are samples, as in any WebDataset.
    if (sample.audio.empty() || base == 0) {
      samples_.push_back(std::move(sample));
      continue;
    }
    const std::string folder = sample.place.key.substr(0, base_of(sample.place.key) - 1);
    const auto [known, is_new] = by_folder.emplace(folder, samples_.size());
    if (is_new) samples_.push_back({{folder}});
    ShardSample& track = samples_[known->second];
    std::ranges::copy(sample.place.members, std::back_inserter(track.place.members));
    track.audio.push_back(sample.audio.front());
    if (!sample.problem.empty()) track.problem = sample.problem;
    track.may_pass = track.may_pass || sample.may_pass;
  }
}

std::optional<Source> ShardIndex::source_of(std::int64_t member) const {
  constexpr int kMostLinks = 8;
  const TarMember* own = &members_[member];
  for (int links = 0; own->kind != TarMember::Kind::file; ++links) {
    const fs::path from =
        own->kind == TarMember::Kind::hard_link ? "" : fs::path(own->name).parent_path();
    const auto target = by_name_.find((from / own->target).lexically_normal());
    if (target == by_name_.end() || links == kMostLinks) return std::nullopt;
    own = &members_[target->second];
  }
  if (own->size < 0) return std::nullopt;
  return Source{.location = path_,
                .offset = own->offset,
                .size = own->size,
                .archive_identity = identity_,
                .pieces = own->pieces,
                .member = plain_name(members_[member].name)};
}

std::optional<Source> ShardIndex::find(const std::string& name) const {
  const auto member = by_name_.find(plain_name(name));
  return member == by_name_.end() ? std::nullopt : source_of(member->second);
}

std::shared_ptr<const ShardIndex> ShardIndices::of(const fs::path& shard) {
  constexpr std::size_t kMostMembers = 1 << 20;
  struct stat status {};
  const std::string key =
      (stat(shard.c_str(), &status) == 0 ? identity_of(status) : "") + shard.native();
  const std::lock_guard lock(mutex_);
  if (const auto place = places_.find(key); place != places_.end()) {
    kept_.splice(kept_.begin(), kept_, place->second);
    return kept_.front().second;
  }
  for (; members_ > kMostMembers; kept_.pop_back()) {
    members_ -= kept_.back().second->members().size();
    places_.erase(kept_.back().first);
  }
  kept_.emplace_front(key, std::make_shared<const ShardIndex>(shard));
  places_[key] = kept_.begin();
  members_ += kept_.front().second->members().size();
  return kept_.front().second;
}

}  // namespace unweave
