#include "host/corpus/shards/open_shard.hpp"

#include <fmt/format.h>

#include "host/system/files.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// Making a file in memory takes longer than writing a short clip to it, so each thread keeps a
/// few.
thread_local std::vector<Descriptor> spare_files;

Descriptor take_memory_file() {
  if (spare_files.empty()) return memory_file();
  Descriptor file = std::move(spare_files.back());
  spare_files.pop_back();
  return file;
}

void give_back(Descriptor file, Index bytes) {
  constexpr std::size_t kMostFiles = 3;
  constexpr Index kMostBytes = 1 << 18;
  if (spare_files.size() < kMostFiles && bytes < kMostBytes) spare_files.push_back(std::move(file));
}

/// A short track's lie in memory, and a long one's on the disk.
class SpooledDrafts final : public Drafts {
 public:
  SpooledDrafts(Task& task, Stages& stages, OpenShard& shard, std::function<void(TrackNote)> settle)
      : task_(task),
        stages_(stages),
        shard_(shard),
        settle_(std::move(settle)),
        scratch_(stages.workspace) {}

  File add_audio(const std::string& name) override {
    return add(name + "." + stages_.naming.extension(), name);
  }
  File add_beside(const std::string& file) override { return add(file, ""); }

  void commit() override {
    Record& record = task_.record;
    record.origin.stamps.clear();  // a shard's bytes follow from the audio alone
    std::vector<SpooledFile> files;
    writing(stages_.job.output / shard_.job.name, [&] { files = spool(record_text(record)); });
    shard_.files[task_.input.position - shard_.job.positions.first] = std::move(files);
    settle_(note_of_track(shard_.job.key_of(task_.input), std::move(record)));
  }

 private:
  struct Draft {
    std::string holds;
    fs::path path;
    Descriptor in_memory;
  };

  File add(const std::string& name, const std::string& holds) {
    const fs::path label =
        stages_.job.output / shard_.job.name / (shard_.job.key_of(task_.input) + "." + name);
    Draft& draft = drafts_[name] = {holds, {}, {}};
    writing(label, [&] {
      if (!task_.is_large) draft.in_memory = take_memory_file();
      draft.path = task_.is_large
                       ? scratch_.path() / std::to_string(drafts_.size())
                       : fs::path(fmt::format("/proc/self/fd/{}", draft.in_memory.number()));
    });
    return {draft.path, label, name};
  }

  std::vector<SpooledFile> spool(std::string bytes_of_record) {
    constexpr Index kBytesAtOnce = 1 << 20;
    std::string waiting = std::move(bytes_of_record);
    std::vector<SpooledFile> files = {{kRecordFile, "", {0, std::ssize(waiting)}}};
    for (const auto& [name, draft] : drafts_) {
      const auto size = draft.in_memory ? draft.in_memory.size() : fs::file_size(draft.path);
      files.push_back({name, draft.holds, {files.back().bytes.end(), static_cast<Index>(size)}});
    }
    Index place = shard_.spooled_bytes.fetch_add(files.back().bytes.end());
    for (SpooledFile& file : files) file.bytes.first += place;
    const Descriptor spool = shard_.spool();
    const auto flush = [&] {
      spool.write_at(place, waiting.data(), std::ssize(waiting));
      place += std::ssize(std::exchange(waiting, {}));
    };
    for (const auto& [name, holds, bytes] : std::span(files).subspan(1)) {
      Draft& draft = drafts_.at(name);
      Descriptor file =
          draft.in_memory ? std::move(draft.in_memory) : Descriptor(draft.path, O_RDONLY);
      for (Index done = 0; done < bytes.count; done += kBytesAtOnce) {
        if (std::ssize(waiting) >= kBytesAtOnce) flush();
        waiting += file.read_at(done, std::min(kBytesAtOnce, bytes.count - done));
      }
      if (task_.is_large) fs::remove(draft.path);
      if (!task_.is_large) give_back(std::move(file), bytes.count);
    }
    flush();
    std::ranges::sort(files, {}, &SpooledFile::name);
    return files;
  }

  Task& task_;
  Stages& stages_;
  OpenShard& shard_;
  std::function<void(TrackNote)> settle_;
  Scratch scratch_;
  std::map<std::string, Draft> drafts_;
};

}  // namespace

std::unique_ptr<Drafts> spooled_drafts(Task& task, Stages& stages, OpenShard& shard,
                                       std::function<void(TrackNote)> settle) {
  return std::make_unique<SpooledDrafts>(task, stages, shard, std::move(settle));
}

}  // namespace unweave
