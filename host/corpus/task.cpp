#include "host/corpus/task.hpp"

#include "unweave/error.hpp"

namespace unweave {
namespace {

/// Stems of other audio or other settings must not pass for this run's. An input that is merely out
/// of reach, as when a disk is not mounted, costs none.
bool is_stale(const Record& earlier, const Record& now) {
  if (now.samples_hash.empty())
    return !now.origin.stamps.empty() && now.origin.sources == earlier.origin.sources &&
           now.origin != earlier.origin;
  return earlier.settings != now.settings || !earlier.has_samples_of(now);
}

}  // namespace

bool Stages::attempt(Task& task, const std::function<void()>& step) {
  try {
    try {
      step();
      return true;
    } catch (const InputError& error) {
      fail(task, error.what());
    } catch (const OutOfMemory& error) {
      fail(task, error.what());
    } catch (const std::bad_alloc&) {
      fail(task, "out of memory");
    }
  } catch (const Stopped&) {
    return false;
  } catch (...) {
    abort();
  }
  return false;
}

void Stages::succeed(const Input& input, const Record& record, bool skipped) {
  Outcome outcome{input.position, store.report(input, record), record.shape};
  outcome.report.skipped = skipped;
  outcomes.push(std::move(outcome));
}

void Stages::fail(Task& task, const std::string& cause) {
  // The signal that stops a job may also have ended a decoder, and that is no fault of the input.
  if (stopping) return;
  const std::string prefix = task.input.label() + ": ";
  const std::string of_file = task.input.path().string() + ": ";
  std::string error = cause.starts_with(prefix)
                          ? cause
                          : prefix + cause.substr(cause.starts_with(of_file) ? of_file.size() : 0);
  if (task.earlier && is_stale(*task.earlier, task.record)) {
    try {
      store.remove(task.input, *task.earlier);
      error += "; its earlier stems were stale, and are removed";
    } catch (const InputError&) {
      error += "; its earlier stems are stale, and cannot be removed";
    }
  }
  outcomes.push({task.input.position, {task.input.path(), {}, {}, error}});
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
