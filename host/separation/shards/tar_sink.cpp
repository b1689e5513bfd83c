#include "host/separation/shards/tar_sink.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include "host/separation/corpus/task.hpp"
#include "host/separation/shards/shard_store.hpp"
#include "host/system/files.hpp"
#include "host/system/names.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// A folder in the workspace, which goes with all that it holds.
class Scratch {
 public:
  explicit Scratch(Workspace& workspace) : path_(workspace.new_name()) {}
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    if (is_made_) fs::remove_all(path_, ignored);
  }

  /// It is made when it is first asked for.
  const fs::path& path() {
    if (!is_made_) fs::create_directory(path_);
    is_made_ = true;
    return path_;
  }

 private:
  fs::path path_;
  std::atomic<bool> is_made_ = false;
};

/// Making a file in memory takes longer than writing a short clip to it, so each thread keeps a
/// few.
class MemoryFiles {
 public:
  static Descriptor take() {
    if (spare().empty()) return memory_file();
    Descriptor file = std::move(spare().back());
    spare().pop_back();
    return file;
  }
  static void give_back(Descriptor file, Index bytes) {
    if (spare().size() < kMostFiles && bytes < kMostBytes) spare().push_back(std::move(file));
  }

 private:
  static constexpr std::size_t kMostFiles = 3;
  static constexpr Index kMostBytes = 1 << 18;

  static std::vector<Descriptor>& spare() {
    thread_local std::vector<Descriptor> files;
    return files;
  }
};

/// One that this process has claimed. Each of its tracks has its own elements to write to.
struct OpenShard {
  OpenShard(ShardJob own_job, Claim own_claim, Workspace& workspace)
      : job(std::move(own_job)),
        claim(std::move(own_claim)),
        scratch(workspace),
        notes(job.positions.count),
        files(job.positions.count),
        unsettled(job.positions.count) {}

  /// Thousands of shards may be open, so none keeps a descriptor.
  Descriptor spool() { return {scratch.path() / "spool", O_RDWR | O_CREAT}; }

  ShardJob job;
  Claim claim;
  Scratch scratch;
  std::vector<TrackNote> notes;
  std::vector<std::vector<SpooledFile>> files;
  std::atomic<Index> spooled_bytes = 0;
  std::atomic<Index> unsettled;
  std::atomic<bool> is_final = true;  ///< no track has failed for a cause that may pass
};

class TarSink final : public Sink {
 public:
  TarSink(const CorpusJob& job, const Inputs& inputs, const CancellationPoint& cancellation_point)
      : inputs_(inputs), jobs_(job, inputs, cancellation_point) {}

  void start(Stages& stages) override {
    stages_ = &stages;
    store_.emplace(stages.job, inputs_, jobs_, stages.workspace,
                   [&stages](const std::string& text) { stages.notify(text); });
  }

  // For a shard that another process has, its first input stands in the queue of those put off.
  std::optional<Input> next() override {
    while (true) {
      for (const std::lock_guard lock(mutex_); !readers_.empty(); readers_.pop_front()) {
        if (std::optional<Input> input = readers_.front().next()) return input;
      }
      if (stages_->stopping || next_job_ == jobs_.size()) return std::nullopt;
      const ShardJob job = jobs_.at(next_job_++, store_->series());
      if (job.positions.count == 0 || try_to_open(job)) continue;
      const std::lock_guard lock(mutex_);
      put_off_.emplace(job.positions.first, job);
      return Inputs::Reader(inputs_, {job.positions}).next();
    }
  }

  Claimed claim(Task& task) override {
    std::unique_lock lock(mutex_);
    auto waiting = put_off_.extract(task.input.position);
    if (!waiting) return Claimed::yes;
    lock.unlock();
    if (try_to_open(waiting.mapped())) return Claimed::needlessly;  // `next` gives it again
    lock.lock();
    put_off_.insert(std::move(waiting));
    return Claimed::by_another;
  }

  std::unique_ptr<Drafts> open(Task& task) override;

  void fail(Task& task, std::string error) override {
    const std::shared_ptr<OpenShard> shard = shard_of(task);
    if (task.may_pass) shard->is_final = false;
    settle(shard, task,
           {.key = shard->job.key_of(task.input),
            .location = task.record.origin.location(),
            .error = std::move(error),
            .is_damaged = task.is_damaged});
  }

  void finish(CorpusSummary& summary) override {
    summary.output_lists = store_->tidy(summary.stopped);
  }

  std::shared_ptr<OpenShard> shard_of(const Task& task) {
    const std::lock_guard lock(mutex_);
    return std::prev(open_.upper_bound(task.input.position))->second;
  }

  /// The last track of a shard writes it.
  void settle(const std::shared_ptr<OpenShard>& shard, const Task& task, TrackNote note) {
    count_under_way(note, 1);
    shard->notes[task.input.position - shard->job.positions.first] = std::move(note);
    if (--shard->unsettled > 0) return;
    for (const TrackNote& own : shard->notes) count_under_way(own, -1);
    close(*shard);
    const std::lock_guard lock(mutex_);
    open_.erase(shard->job.positions.first);
  }

 private:
  /// False while another process has it.
  bool try_to_open(const ShardJob& job) {
    Claim claim = stages_->workspace.try_claim("shard " + job.name.native());
    if (!claim) return false;
    if (const std::optional<ShardStore::Finished> finished = store_->find_finished(job)) {
      tell_of(job, finished->name, finished->tracks, true);
      return true;
    }
    const std::lock_guard lock(mutex_);
    open_[job.positions.first] =
        std::make_shared<OpenShard>(job, std::move(claim), stages_->workspace);
    readers_.emplace_back(inputs_, std::vector{job.positions});
    return true;
  }

  void count_under_way(const TrackNote& note, double sign) const {
    stages_->tracks_under_way += sign;
    if (note.error.empty()) stages_->seconds_under_way += sign * note.record.shape.seconds();
  }

  void close(OpenShard& shard) {
    fs::path name;
    ShardNote note{shard.is_final ? shard.job.fingerprint : "",
                   shard.job.scope(),
                   shard.job.is_numbered(),
                   {},
                   std::move(shard.notes)};
    try {
      // An empty shard must not take the place of one from when its input could be read.
      if (std::ranges::find(note.tracks, "", &TrackNote::error) != note.tracks.end()) {
        writing(stages_->job.output / shard.job.name,
                [&] { name = store_->publish(shard.job, write(shard, note.tracks), note); });
      }
    } catch (const InputError& error) {
      Inputs::Reader reader(inputs_, {shard.job.positions});
      for (TrackNote& track : note.tracks) {
        const std::string label = reader.next()->label();
        if (track.error.empty()) track.error = label + ": " + error.what();
      }
    }
    tell_of(shard.job, name, note.tracks, false);
  }

  ShardDrafts write(OpenShard& shard, const std::vector<TrackNote>& notes) {
    const ShardParts parts{stages_->job,
                           shard.job,
                           inputs_,
                           notes,
                           shard.files,
                           shard.spool(),
                           shard.scratch.path(),
                           [this] { stages_->cancellation_point(); }};
    if (shard.job.layout == ShardLayout::shar_fields)
      return write_shar_fields(parts, jobs_.files_of(shard.job.input), stems_of_all());
    if (shard.job.layout == ShardLayout::like_input) return write_like_input(parts);
    return shard.job.layout == ShardLayout::packed ? write_packed(parts) : write_meetings(parts);
  }

  /// Every shard of a Shar needs the same fields, though each track's guide names its own stems.
  const Names& stems_of_all() {
    std::call_once(has_stems_, [this] {
      stems_ = stages_->naming.stems();
      if (!stems_.empty()) return;
      std::set<std::string> all;
      Inputs::Reader reader = inputs_.own();
      while (const std::optional<Input> input = reader.next()) {
        if (input->is_usable())
          std::ranges::copy(stages_->naming.stems_of(*input), std::inserter(all, all.end()));
      }
      stems_.assign(all.begin(), all.end());
    });
    return stems_;
  }

  void tell_of(const ShardJob& job, const fs::path& name, const std::vector<TrackNote>& tracks,
               bool was_finished) const {
    const fs::path path = stages_->job.output / name;
    Inputs::Reader reader(inputs_, {job.positions});
    for (const TrackNote& track : tracks) {
      const Input input = *reader.next();
      Outcome outcome = track.error.empty()
                            ? outcome_of(input, track.record, track.stems, was_finished)
                            : outcome_of_failure(input, track.error);
      outcome.report.outputs.assign(outcome.report.stems.size(), path);
      if (track.error.empty() && takes_blocks(track.record.shape, stages_->job.settings))
        KeptStretches::remove_all(stages_->workspace, input.track);
      stages_->outcomes.push(std::move(outcome));
    }
  }

  const Inputs& inputs_;
  ShardJobs jobs_;
  Index next_job_ = 0;
  Stages* stages_ = nullptr;
  std::optional<ShardStore> store_;
  std::once_flag has_stems_;
  Names stems_;
  std::mutex mutex_;
  // By their first positions.
  std::map<Index, std::shared_ptr<OpenShard>> open_;
  std::map<Index, ShardJob> put_off_;
  std::deque<Inputs::ByRecording>
      readers_;  ///< of the open shards' inputs that are still to be given
};

/// A short track's lie in memory, and a long one's on the disk.
class SpooledDrafts final : public Drafts {
 public:
  SpooledDrafts(Task& task, Stages& stages, TarSink& sink)
      : task_(task),
        stages_(stages),
        sink_(sink),
        shard_(sink.shard_of(task)),
        scratch_(stages.workspace) {}

  File add_audio(const std::string& name) override {
    return add(name + "." + stages_.naming.extension(), name);
  }
  File add_beside(const std::string& file) override { return add(file, ""); }

  void commit() override {
    Record& record = task_.record;
    record.origin.stamps.clear();  // a shard's bytes follow from the audio alone
    std::vector<SpooledFile> files;
    writing(stages_.job.output / shard_->job.name, [&] { files = spool(record_text(record)); });
    shard_->files[task_.input.position - shard_->job.positions.first] = std::move(files);
    sink_.settle(shard_, task_, note_of_track(shard_->job.key_of(task_.input), std::move(record)));
  }

 private:
  struct Draft {
    std::string holds;
    fs::path path;
    Descriptor in_memory;
  };

  File add(const std::string& name, const std::string& holds) {
    const fs::path label =
        stages_.job.output / shard_->job.name / (shard_->job.key_of(task_.input) + "." + name);
    Draft& draft = drafts_[name] = {holds, {}, {}};
    writing(label, [&] {
      if (!task_.is_large) draft.in_memory = MemoryFiles::take();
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
    Index place = shard_->spooled_bytes.fetch_add(files.back().bytes.end());
    for (SpooledFile& file : files) file.bytes.first += place;
    const Descriptor spool = shard_->spool();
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
      if (!task_.is_large) MemoryFiles::give_back(std::move(file), bytes.count);
    }
    flush();
    std::ranges::sort(files, {}, &SpooledFile::name);
    return files;
  }

  Task& task_;
  Stages& stages_;
  TarSink& sink_;
  std::shared_ptr<OpenShard> shard_;
  Scratch scratch_;
  std::map<std::string, Draft> drafts_;
};

std::unique_ptr<Drafts> TarSink::open(Task& task) {
  return std::make_unique<SpooledDrafts>(task, *stages_, *this);
}

}  // namespace

std::unique_ptr<Sink> tar_sink(const CorpusJob& job, const Naming& /*naming*/, const Inputs& inputs,
                               const CancellationPoint& cancellation_point) {
  return std::make_unique<TarSink>(job, inputs, cancellation_point);
}

}  // namespace unweave
