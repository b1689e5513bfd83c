#include "host/corpus/shards/tar_sink.hpp"

#include "host/corpus/output/list_store.hpp"
#include "host/corpus/shards/open_shard.hpp"
#include "host/corpus/shards/shard_store.hpp"
#include "host/system/files.hpp"
#include "host/system/names.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

class TarSink final : public Sink {
 public:
  TarSink(const CorpusJob& job, const Inputs& inputs, const CancellationPoint& cancellation_point)
      : inputs_(inputs), jobs_(job, inputs, cancellation_point) {}

  void start(Stages& stages) override {
    stages_ = &stages;
    store_.emplace(inputs_, jobs_, stages);
    other_lists_.emplace(stages.job, inputs_, stages.workspace);
  }

  bool add_earlier_outputs(CorpusJob& job) override {
    if (job.overwrite) return false;
    const std::pair asked(std::set(job.stems.begin(), job.stems.end()), job.plot);
    for (ShardOrder earlier : store_->earlier_orders()) {
      job.plot = job.plot || earlier.plot;
      if (job.stems.empty()) continue;
      // The earlier ones come first, so that asking for no others gives the same fingerprint.
      for (const std::string& stem : job.stems) {
        if (!earlier.stems.empty() && !contains(earlier.stems, stem)) earlier.stems.push_back(stem);
      }
      job.stems = earlier.stems;
    }
    return asked != std::pair(std::set(job.stems.begin(), job.stems.end()), job.plot);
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

  bool is_finished_after_all(Task& task) override {
    const std::shared_ptr<OpenShard> shard = shard_of(task);
    if (!shard->job.is_numbered() || stages_->job.overwrite) return false;
    using enum HeldTracks::Rival;
    HeldTracks::Rival rival = none;
    writing(stages_->job.output,
            [&] { rival = store_->rival_of(shard->job.key_of(task.input), task.record); });
    if (rival == of_another_file ||
        (rival == of_the_same_file && other_lists_->have(task.input.track))) {
      task.give_way(family_of(stages_->job.output / shard->job.name, {}) + "*",
                    rival == of_another_file ? "a different file" : "which another list gave");
    }
    return false;
  }

  std::unique_ptr<Drafts> open(Task& task) override {
    const std::shared_ptr<OpenShard> shard = shard_of(task);
    return spooled_drafts(task, *stages_, *shard, [this, shard, &task](TrackNote note) {
      settle(shard, task, std::move(note));
    });
  }

  void fail(Task& task, std::string error) override {
    const std::shared_ptr<OpenShard> shard = shard_of(task);
    if (task.may_pass) shard->is_final = false;
    settle(shard, task,
           {.key = shard->job.key_of(task.input),
            .location = task.record.origin.location(),
            .error = std::move(error),
            .is_crowded_out = task.is_crowded_out,
            .is_damaged = task.is_damaged});
  }

  void finish(CorpusSummary& summary) override {
    summary.output_lists = store_->tidy(summary.stopped);
  }

  std::string folder_of(const Input& input) const override {
    if (jobs_.is_of_meetings() || input.position >= inputs_.others().first) return "";
    const IndexRange own = inputs_.own_tar_shards();
    const auto shards = std::span(inputs_.tar_shards()).subspan(own.first, own.count);
    const auto shard = std::ranges::upper_bound(shards, input.position, {}, &FoundShard::end);
    const Index number = own.first + (shard - shards.begin());
    const auto other = other_names_.find(number);
    const std::string name =
        other != other_names_.end() ? other->second : jobs_.names()[number].first;
    const std::string& below = shard->below.native();
    return name.ends_with(below) ? name.substr(0, name.size() - below.size()) : "";
  }

 private:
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
      return write_shar_fields(parts, jobs_.files_of(shard.job.input),
                               stages_->configuration.planner.has_stem_for_each_channel
                                   ? stems_in(parts.notes)
                                   : stems_of_all());
    if (shard.job.layout == ShardLayout::like_input) return write_like_input(parts);
    return shard.job.layout == ShardLayout::packed ? write_packed(parts) : write_meetings(parts);
  }

  static Names stems_in(const std::vector<TrackNote>& tracks) {
    std::set<std::string> all;
    for (const TrackNote& track : tracks) all.insert(track.stems.begin(), track.stems.end());
    return {all.begin(), all.end()};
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
               bool was_finished) {
    if (!job.is_numbered() && !name.empty() && name != job.name) {
      const std::lock_guard lock(mutex_);
      other_names_[job.number] = name;
    }
    const fs::path path = stages_->job.output / name;
    Inputs::Reader reader(inputs_, {job.positions});
    for (const TrackNote& track : tracks) {
      const Input input = *reader.next();
      Outcome outcome = track.error.empty()
                            ? outcome_of(input, track.record, track.stems, was_finished)
                            : outcome_of_failure(input, track.error);
      outcome.is_crowded_out = track.is_crowded_out;
      outcome.report.outputs.assign(outcome.report.stems.size(), path);
      if (track.error.empty() && is_long(track.record.shape, stages_->configuration))
        SavedBlocks::remove_all(stages_->workspace, input.track);
      stages_->outcomes.push(std::move(outcome));
    }
  }

  const Inputs& inputs_;
  ShardJobs jobs_;
  Index next_job_ = 0;
  Stages* stages_ = nullptr;
  std::optional<ShardStore> store_;
  std::optional<OtherLists> other_lists_;
  std::once_flag has_stems_;
  Names stems_;
  std::mutex mutex_;
  std::map<Index, fs::path> other_names_;  ///< of the inputs' shards that did not get their first
  // By their first positions.
  std::map<Index, std::shared_ptr<OpenShard>> open_;
  std::map<Index, ShardJob> put_off_;
  std::deque<Inputs::ByRecording>
      readers_;  ///< of the open shards' inputs that are still to be given
};

}  // namespace

std::unique_ptr<Sink> tar_sink(const CorpusJob& job, const Naming& /*naming*/, const Inputs& inputs,
                               const CancellationPoint& cancellation_point) {
  return std::make_unique<TarSink>(job, inputs, cancellation_point);
}

}  // namespace unweave
