#include "host/io/lists/tarred_set.hpp"

#include <fmt/format.h>

namespace unweave {

namespace fs = std::filesystem;

const fs::path& TarredSet::tar_of(const std::string& shard_id) {
  const auto [known, is_new] = tars_.try_emplace(shard_id);
  fs::path& tar = known->second;
  if (!is_new) return tar;
  for (const fs::path& folder : {folder_, folder_ / ".."}) {
    const fs::path own = fs::absolute(folder / ("audio_" + shard_id + ".tar")).lexically_normal();
    if (std::error_code ignored; tar.empty() && fs::exists(own, ignored)) tar = own;
  }
  return tar;
}

void TarredSet::locate(const std::string& shard_id, Entry& entry) {
  if (shard_id.find_first_not_of("0123456789") != std::string::npos) return;
  const fs::path& tar = tar_of(shard_id);
  if (tar.empty()) return;
  const std::shared_ptr<const ShardIndex> index = indices_.of(tar);
  for (Source& source : entry.sources) {
    if (entry.id.empty()) entry.id = fs::path(source.location).stem();
    std::optional<Source> member = index->find(source.location);
    // Further rows of one file are named NAME-sub1.wav and so on.
    if (const std::size_t sub = source.location.rfind("-sub"); !member && sub != std::string::npos)
      member = index->find(source.location.substr(0, sub) +
                           fs::path(source.location).extension().native());
    if (!member)
      throw InputError(fmt::format("{} has no whole member {}", tar.string(), source.location));
    source = std::move(*member);
  }
}

}  // namespace unweave
