// Where a corpus run puts its tracks. docs/architecture.md has the rules that every sink keeps.
#pragma once

#include "host/corpus/inputs/inputs.hpp"
#include "host/corpus/output/naming.hpp"
#include "host/corpus/output/record.hpp"

namespace unweave {

class Stages;
struct Task;

/// The files of one track while they are written. They are gone unless they are committed.
class Drafts {
 public:
  struct File {
    std::filesystem::path draft;  ///< where to write it
    std::filesystem::path label;  ///< what messages call it
    std::string key;              ///< and the track's record
  };

  Drafts() = default;
  Drafts(const Drafts&) = delete;
  Drafts& operator=(const Drafts&) = delete;
  virtual ~Drafts() = default;

  /// For a stem or a turn, by its name.
  virtual File add_audio(const std::string& name) = 0;
  /// For a file such as kOverviewFile.
  virtual File add_beside(const std::string& file) = 0;
  /// Stores them with the task's record, which lists them.
  virtual void commit() = 0;
};

/// It tells the stages of each track's outcome, once that would outlast a kill. Any thread may call
/// it. What concerns one track throws InputError.
class Sink {
 public:
  Sink() = default;
  Sink(const Sink&) = delete;
  Sink& operator=(const Sink&) = delete;
  virtual ~Sink() = default;

  /// Before all else. Throws UsageError or InputError.
  virtual void start(Stages& stages) = 0;
  /// After `start`. If the sink replaces tracks together with their files, it adds to the job's
  /// stems and pictures those that they have, and returns whether there were any.
  virtual bool add_earlier_outputs(CorpusJob& /*job*/) { return false; }
  /// In the order that suits it, and for one thread at a time. It may leave out what is finished.
  virtual std::optional<Input> next() = 0;

  enum class Claimed {
    yes,
    needlessly,  ///< nothing more is to be done for the task
    by_another,  ///< process, so the task is to be tried again
  };
  virtual Claimed claim(Task& task) = 0;
  /// Now that its record has its samples' hash.
  virtual bool is_finished_after_all(Task& /*task*/) { return false; }
  virtual std::unique_ptr<Drafts> open(Task& task) = 0;
  virtual void fail(Task& task, std::string error) = 0;

  /// After the last track.
  virtual void finish(CorpusSummary& /*summary*/) {}
  /// What goes before its name in the lists, where the sink has put it into a folder of its own.
  virtual std::string folder_of(const Input& /*input*/) const { return ""; }
  /// What a finished track's record says, with its files, if a page could link to those.
  virtual std::optional<TrackReport> report_of(const Input& /*input*/) const {
    return std::nullopt;
  }
};

/// Throws UsageError if the job's files would collide, and changes nothing.
using SinkMaker = std::function<std::unique_ptr<Sink>(const CorpusJob&, const Naming&,
                                                      const Inputs&, const CancellationPoint&)>;

std::unique_ptr<Sink> folder_sink(const CorpusJob& job, const Naming& naming, const Inputs& inputs,
                                  const CancellationPoint& cancellation_point);

}  // namespace unweave
