#pragma once

#include <atomic>
#include <thread>

#include "host/corpus/output/job_settings.hpp"
#include "host/corpus/output/track_writer.hpp"
#include "host/corpus/pipeline/budget.hpp"
#include "host/corpus/pipeline/shared_track.hpp"
#include "host/driver/driver.hpp"
#include "host/io/audio/sample_store.hpp"
#include "host/io/storage/workspace.hpp"
#include "host/system/channel.hpp"

namespace unweave {

/// Thrown by a cancellation point once the run is to stop.
struct Stopped {};

/// A track on its way from a loader, through a worker, to a writer.
struct Task {
  Input input;
  Claim claim = {};
  std::shared_ptr<const void> reservation = {};
  std::optional<Record> earlier = {};
  Record record = {};

  SampleStore samples = {};
  std::vector<Metadata> metadata = {};  ///< as TrackWriter takes them
  double start_seconds = 0;             ///< of a segment, in its file
  Guidance guidance = {};
  bool is_damaged = false;  ///< its content is what kept it from being decoded
  bool may_pass = false;    ///< what it failed of is none of its own, so another try may succeed

  bool is_crowded_out = false;  ///< as in Outcome

  bool is_large = false;  ///< it is worked on alone, and its worker writes its audio

  Result result = {};
  std::unique_ptr<TrackWriter> writer = {};

  /// Throws, since `holder` has a track of its name, and says what that is made from.
  [[noreturn]] void give_way(const std::string& holder, const std::string& made_from);
  void start_writing(Stages& stages);
  /// Hands the samples of the result to a new writer.
  void write_stems(Stages& stages);
};
using TaskPointer = std::unique_ptr<Task>;

struct Outcome {
  std::int64_t position = -1;  ///< none for a notice, which is the report's remark
  TrackReport report = {};
  AudioShape shape = {};                   ///< as Record::shape_of_stems
  std::vector<std::string> warnings = {};  ///< the report's, without the name of the input
  TurnTimes turn_times = TurnTimes::rounded;
  bool is_of_earlier_release = false;
  std::optional<std::int64_t> channel = {};  ///< as in Separation
  bool is_crowded_out = false;               ///< it failed since another input's track has its name
  Names channel_names = {};                  ///< as in Input
};

/// Of a track that is finished, but for the report's outputs.
Outcome outcome_of(const Input& input, const Record& record, std::vector<std::string> stems,
                   bool skipped);
Outcome outcome_of_failure(const Input& input, std::string error);

/// What the stages of a run share. Loaders, workers and writers each wait only for the next stage,
/// and every stage drains its queue even after a stop, so none can wait for ever.
class Stages {
 public:
  Stages(const CorpusJob& own_job, const Configuration& own_configuration, const Naming& own_naming,
         Workspace& own_workspace, Sink& own_sink, const Budget& own_budget)
      : job(own_job),
        configuration(own_configuration),
        settings(own_job),
        naming(own_naming),
        workspace(own_workspace),
        sink(own_sink),
        budget(own_budget),
        waiting(budget.waiting_bytes) {}

  void cancellation_point() const {
    if (stopping) throw Stopped();
  }
  /// Runs a step of a task, and returns whether the task goes on. A bad input is reported, and any
  /// other failure stops the run.
  bool attempt(Task& task, const std::function<void()>& step);
  /// Runs a step of no one task. Any failure stops the run.
  void guard(const std::function<void()>& step);
  /// Stops the run because of the exception that is being handled.
  void abort();
  /// A message for people that concerns no one track.
  void notify(const std::string& text);
  /// Says once in a run that stems from other settings are lost.
  void tell_of_replacing();
  /// After every thread has ended.
  void rethrow_failure() const;

  const CorpusJob& job;
  const Configuration& configuration;
  const JobSettings settings;
  const Naming& naming;
  Workspace& workspace;
  Sink& sink;
  const Budget& budget;
  BytePool waiting;
  Channel<TaskPointer> to_separate{kMostWaitingTracks};
  Channel<TaskPointer> to_write{kMostWaitingTracks};
  Channel<Outcome> outcomes{kMostWaitingTracks};
  BlockQueue block_queue;
  std::atomic<bool> stopping = false;
  std::atomic<bool> warned_of_budget = false;
  // Of long tracks that are not finished, and of those that wait for the rest of their shard.
  std::atomic<double> tracks_under_way = 0;
  std::atomic<double> seconds_under_way = 0;

 private:
  void fail(Task& task, const std::string& cause, bool may_pass);

  std::thread::id caller_ = std::this_thread::get_id();  ///< which alone may run callbacks
  std::atomic<bool> told_of_replacing_ = false;
  std::mutex mutex_;
  std::exception_ptr failure_;
};

}  // namespace unweave
