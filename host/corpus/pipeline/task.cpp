#include "host/corpus/pipeline/task.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/methods/meetings/meeting.hpp"
#include "host/methods/speech/voice.hpp"
#include "host/system/text.hpp"
#include "host/system/unavailable.hpp"

namespace unweave {
namespace {

std::string remark_on(const Input& input, const Record& record) {
  if (record.shape.channels == 1 || (record.reason.empty() && record.angles.empty())) return "";
  return input.label() + ": " + record.method +
         (record.angles.empty()
              ? ""
              : fmt::format(" at {:.1f} degrees", fmt::join(record.angles, ", "))) +
         (record.reason.empty() ? "" : ", because " + record.reason);
}

}  // namespace

Outcome outcome_of(const Input& input, const Record& record, std::vector<std::string> stems,
                   bool skipped) {
  TrackReport report{input.path(),
                     {},
                     {},
                     "",
                     remark_on(input, record),
                     std::move(stems),
                     skipped,
                     record.method,
                     record.confidence,
                     record.doubt,
                     record.levels};
  for (const std::string& warning : record.warnings)
    report.warnings.push_back(input.label() + ": " + warning);
  const auto sign = [&](const char* name) {
    return record.signs.contains(name) ? std::optional(record.signs.at(name)) : std::nullopt;
  };
  report.speech = sign("speech");
  if (const auto talkers = sign("talkers")) report.talkers = std::lround(*talkers);
  if (record.turns) {
    report.turns = *record.turns;
    report.talkers = std::ssize(speakers_of(report.turns));
  }
  // What the microphones have counted stands, unless it clearly is no speech.
  constexpr double kLeastBesideCount = 0.1;
  if (report.speech.value_or(1) < (report.talkers ? kLeastBesideCount : kLeastSpeech))
    report.talkers = 0;
  if (report.speech.value_or(1) >= kLeastSpeech) report.snr_db = sign("snr_db");
  return {input.position,
          std::move(report),
          record.shape_of_stems(),
          record.warnings,
          TurnTimes::rounded,
          record.is_of_earlier_release,
          record.channel,
          false,
          record.has_stem_for_each_channel ? record.stems : Names()};
}

Outcome outcome_of_failure(const Input& input, std::string error) {
  return {input.position, {input.path(), {}, {}, std::move(error)}};
}

void Task::give_way(const std::string& holder, const std::string& made_from) {
  is_crowded_out = true;
  throw Unavailable(fmt::format(
      "the track {} in {} was made from another input, {}; choose another --output, or replace it "
      "with --overwrite",
      one_line(input.track), holder, one_line(made_from)));
}

void Task::start_writing(Stages& stages) {
  may_pass = true;  // from here on, it is the disk that fails
  writer = std::make_unique<TrackWriter>(stages.sink.open(*this), stages.job, stages.naming, input,
                                         record.shape, start_seconds, metadata);
}

void Task::write_stems(Stages& stages) {
  start_writing(stages);
  writer->add(result.separation.stems, [&](IndexRange range) { return samples.read(range); });
  for (Stem& stem : result.separation.stems) stem.audio = {};
}

bool Stages::attempt(Task& task, const std::function<void()>& step) {
  try {
    try {
      step();
      return true;
    } catch (const InputError& error) {
      fail(task, error.what(), dynamic_cast<const Unavailable*>(&error) != nullptr);
    } catch (const OutOfMemory& error) {
      fail(task, error.what(), true);
    } catch (const std::bad_alloc&) {
      fail(task, "out of memory", true);
    }
  } catch (const Stopped&) {
    return false;
  } catch (...) {
    abort();
  }
  return false;
}

void Stages::guard(const std::function<void()>& step) {
  try {
    step();
  } catch (const Stopped&) {
    stopping = true;
  } catch (...) {
    abort();
  }
}

void Stages::fail(Task& task, const std::string& cause, bool may_pass) {
  // The signal that stops a job may also have ended a decoder, and that is no fault of the input.
  if (stopping) return;
  const std::string prefix = task.input.label() + ": ";
  const std::string of_file = task.input.path().string() + ": ";
  std::string error = cause.starts_with(prefix)
                          ? cause
                          : prefix + cause.substr(cause.starts_with(of_file) ? of_file.size() : 0);
  const auto is_foreign = [](const Source& source) { return !is_utf8(source.location); };
  if (task.input.line > 0 && task.record.origin.stamps.empty() &&
      std::any_of(task.input.sources.begin(), task.input.sources.end(), is_foreign))
    error += "; that name is not UTF-8, so the list may have been saved in another encoding";
  if (task.input.score && cause.find("its score") != std::string::npos)
    error += ": " + task.input.score_file.string();
  for (const FileClock& clock : task.record.clocks) {
    if (clock.is_left_out) error += "; " + clock.file + " holds another event, and was left out";
  }
  task.may_pass = task.may_pass || may_pass || task.input.may_pass;
  task.writer = nullptr;
  sink.fail(task, std::move(error));
}

void Stages::notify(const std::string& text) {
  if (std::this_thread::get_id() == caller_) {
    if (job.notice) job.notice(text);
    return;
  }
  Outcome notice;
  notice.report.remark = text;
  outcomes.push(std::move(notice));
}

void Stages::tell_of_replacing() {
  if (job.overwrite || told_of_replacing_.exchange(true)) return;
  notify("the stems in " + job.output.string() +
         " from other settings are replaced; to compare, use another output folder");
}

void Stages::abort() {
  const std::lock_guard lock(mutex_);
  if (!failure_) failure_ = std::current_exception();
  stopping = true;
}

void Stages::rethrow_failure() const {
  if (failure_) std::rethrow_exception(failure_);
}

}  // namespace unweave
