// Writes each track as files of its own, beside its record.
#include "host/corpus/folders/track_folders.hpp"
#include "host/corpus/output/list_store.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// Both the stems and the inputs that fail are listed by their absolute paths.
void check_lists_can_be_written(const Inputs& inputs, const Naming& naming) {
  for (const Inputs::Part& part : inputs.parts()) {
    try {
      naming.check_listable(Input{{}, 0, 0, part.list.get(), "TRACK"});
    } catch (const InputError& error) {
      throw UsageError(error.what());
    }
    const std::string base = fs::current_path() / part.base / "";
    if (const std::string flaw = part.list->flaw_of_path(base); !flaw.empty())
      throw UsageError("a list like " + part.list->path.string() + " cannot name files in " +
                       one_line(base) + ", which " + flaw);
  }
}

/// Whether the stems of an earlier run are known to be those of this input's earlier audio. A track
/// that fails for any other reason keeps them: they may have taken hours, and their record says
/// what they are.
bool is_stale(const Task& task, const Record& earlier) {
  const Record& now = task.record;
  if (!earlier.is_read_like(now) || !earlier.origin.is_same_input_as(now.origin)) return false;
  if (!now.samples_hash.empty()) return !earlier.has_samples_of(now);
  return task.is_damaged && (now.origin.stamps.empty() || now.origin != earlier.origin);
}

class FolderDrafts final : public Drafts {
 public:
  FolderDrafts(Task& task, Stages& stages, const TrackFolders& folders)
      : task_(task), stages_(stages), folders_(folders), write_(stages.workspace.new_name()) {}

  File add_audio(const std::string& name) override {
    return add(stages_.naming.stem_path(task_.input.track, name));
  }
  File add_beside(const std::string& file) override {
    return add(stages_.naming.beside_stems(task_.input.track, file));
  }

  void commit() override {
    for (const File& file : files_) folders_.check_may_replace(task_, file.label, file.draft);
    folders_.replace(task_, write_);
    if (task_.is_large) SavedBlocks::remove_all(stages_.workspace, task_.input.track);
    if (task_.earlier && !stages_.settings.are_those_of(*task_.earlier))
      stages_.tell_of_replacing();
    stages_.outcomes.push(folders_.outcome(task_.input, task_.record, false));
  }

 private:
  File add(const fs::path& target) {
    return files_.emplace_back(
        File{write_.add(target), target, folders_.key_of(task_.input, target)});
  }

  Task& task_;
  Stages& stages_;
  const TrackFolders& folders_;
  AtomicWrite write_;
  std::vector<File> files_;
};

class FolderSink final : public Sink {
 public:
  FolderSink(const Inputs& inputs, std::vector<std::uint64_t> inputs_within)
      : inputs_(inputs),
        reader_(inputs, inputs.share()),
        inputs_within_(std::move(inputs_within)) {}

  void start(Stages& stages) override {
    stages_ = &stages;
    other_lists_.emplace(stages.job, inputs_, stages.workspace);
    folders_.emplace(stages, std::move(inputs_within_));
  }

  std::optional<Input> next() override { return reader_.next(); }

  Claimed claim(Task& task) override {
    if (!task.input.is_usable()) return Claimed::yes;
    stages_->naming.check_listable(task.input);
    if (skip_if_unchanged(task)) return Claimed::needlessly;
    task.claim = stages_->workspace.try_claim("track " + task.input.track);
    if (!task.claim) return Claimed::by_another;
    if (skip_if_unchanged(task)) return Claimed::needlessly;
    folders_->check_inputs_are_safe(task.input, task.earlier);
    return Claimed::yes;
  }

  bool is_finished_after_all(Task& task) override {
    if (task.earlier && is_of_another_input(task, *task.earlier) && !stages_->job.overwrite) {
      const Record::Origin& other = task.earlier->origin;
      task.give_way(stages_->job.output, other.is_same_input_as(task.record.origin)
                                             ? "which another list gave"
                                             : other.location());
    }
    if (!task.earlier || !task.earlier->has_samples_of(task.record) ||
        !folders_->satisfies_job(task, *task.earlier))
      return false;
    // The file was only moved or touched. Noting that spares the next run its decoding.
    if (std::exchange(task.earlier->origin, task.record.origin) != task.record.origin)
      folders_->rewrite(task.input, *task.earlier);
    stages_->outcomes.push(folders_->outcome(task.input, *task.earlier, true));
    return true;
  }

  std::unique_ptr<Drafts> open(Task& task) override {
    return std::make_unique<FolderDrafts>(task, *stages_, *folders_);
  }

  void fail(Task& task, std::string error) override {
    const bool is_crowded_out = task.earlier && is_of_another_input(task, *task.earlier);
    if (task.earlier && !is_crowded_out && is_stale(task, *task.earlier)) {
      try {
        folders_->remove(task.input, *task.earlier);
        error += "; its earlier stems were stale, and are removed";
      } catch (const InputError&) {
        error += "; its earlier stems are stale, and cannot be removed";
      }
    } else if (task.earlier && !is_crowded_out && task.earlier->complete &&
               !stages_->settings.are_those_of(*task.earlier)) {
      error += "; its stems from other settings are kept";
    }
    Outcome outcome = outcome_of_failure(task.input, std::move(error));
    outcome.is_crowded_out = is_crowded_out;
    stages_->outcomes.push(std::move(outcome));
  }

  std::optional<TrackReport> report_of(const Input& input) const override {
    const std::optional<Record> record = folders_->read(input);
    return record ? std::optional(folders_->outcome(input, *record, false).report) : std::nullopt;
  }

 private:
  bool is_of_another_input(const Task& task, const Record& earlier) {
    if (!earlier.complete || earlier.has_samples_of(task.record)) return false;
    const Record::Origin& then = earlier.origin;
    const Record::Origin& now = task.record.origin;
    const bool is_same_part = std::tie(then.sources, then.segment, then.guide) ==
                              std::tie(now.sources, now.segment, now.guide);
    return !then.is_same_input_as(now) || (!is_same_part && other_lists_->have(task.input.track));
  }

  bool skip_if_unchanged(Task& task) {
    const std::optional<Record> earlier = folders_->read(task.input);
    if (task.claim) task.earlier = earlier;
    const Record::Origin& origin = task.record.origin;
    if (!earlier || origin.stamps.empty() || earlier->origin != origin ||
        !folders_->satisfies_job(task, *earlier))
      return false;
    stages_->outcomes.push(folders_->outcome(task.input, *earlier, true));
    return true;
  }

  const Inputs& inputs_;
  Inputs::ByRecording reader_;
  std::vector<std::uint64_t> inputs_within_;
  Stages* stages_ = nullptr;
  std::optional<TrackFolders> folders_;
  std::optional<OtherLists> other_lists_;
};

}  // namespace

std::unique_ptr<Sink> folder_sink(const CorpusJob& job, const Naming& naming, const Inputs& inputs,
                                  const CancellationPoint& cancellation_point) {
  check_lists_can_be_written(inputs, naming);
  return std::make_unique<FolderSink>(inputs,
                                      check_collisions(inputs, naming, job, cancellation_point));
}

}  // namespace unweave
