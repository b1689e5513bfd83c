#pragma once

#include "host/io/lists/shards.hpp"
#include "host/io/storage/tar.hpp"
#include "tests/host/corpus_fixture.hpp"

namespace unweave {

/// Their bytes, by their names.
using Members = std::multimap<std::string, std::string>;

/// Of all the shards below a folder.
inline Members members_below(const std::filesystem::path& folder) {
  Members members;
  for (const std::string& file : files_below(folder)) {
    if (!is_shard_name(file)) continue;
    TarReader tar(folder / file);
    while (const std::optional<TarMember> member = tar.next()) {
      std::string& bytes = members.emplace(member->name, "")->second;
      tar.read([&](std::string_view piece) { bytes += piece; });
    }
  }
  return members;
}

/// The bytes of a member that must be there once.
inline std::string only(const Members& members, const std::string& name) {
  EXPECT_EQ(members.count(name), 1) << name;
  return members.contains(name) ? members.find(name)->second : "";
}

/// one.tar has a.txt, a.wav, b.wav and c.wav, and two.tar.gz has ./c.wav and ./b.wav.
class Shards : public Corpus {
 protected:
  Shards() {
    write_bytes(folder / "a.txt", "words");
    shell("tar -cf one.tar a.txt a.wav b.wav c.wav && tar -czf two.tar.gz ./c.wav ./b.wav");
    job.inputs = {folder / "one.tar", folder / "two.tar.gz"};
  }

  std::string shell(const std::string& command) {
    const Outcome outcome = run_in(folder, command);
    EXPECT_EQ(outcome.status, 0) << command << ": " << outcome.err;
    return outcome.out;
  }
  std::string names_in(const std::string& shard) {
    return shell("tar -tf out/" + shard + " | xargs");
  }

  /// Makes a shard of these files under other names: `a.wav=k.mix.wav b.wav=k.clean.wav`.
  void pack(const std::string& shard, const std::string& files_and_names) {
    shell("mkdir -p $(dirname " + shard + ") && rm -f " + shard + " && for m in " +
          files_and_names + "; do tar -rf " + shard +
          " --transform \"s,.*,${m#*=},\" ${m%=*}; done");
    job.inputs = {folder / shard};
  }

  void expect_stems_of(const std::string& track, const std::string& file) const {
    EXPECT_GT(snr_db(sum_of(track), read_audio(folder / file).samples), 80) << track;
  }
};

}  // namespace unweave
