#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmath>
#include <csignal>
#include <cstdlib>
#include <system_error>
#include <utility>

#include "tools/command.hpp"
#include "tools/provenance.hpp"
#include "tools/streams.hpp"
#include "unweave/diagnostics.hpp"

namespace unweave::cli {
namespace {

/// Zeroed memory that later children share with this process.
std::shared_ptr<void> shared_memory(std::size_t bytes) {
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  return {memory, [bytes](void* own) { munmap(own, bytes); }};
}

/// Runs `body` in a fork, which ends as the command would, also on an exception. Returns its exit
/// status, or minus the signal that ended it. This process must not have started CUDA or a thread.
int run_in_child(const std::function<int()>& body) {
  flush_output();
  std::signal(SIGCHLD, SIG_DFL);  // if a caller has it ignored, the status would be lost
  const pid_t child = fork();
  if (child < 0) throw std::system_error(errno, std::generic_category(), "starting a process");
  if (child == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    std::exit(exit_status_of(body));  // NOLINT(concurrency-mt-unsafe): its threads are idle
  }
  int status = 0;
  TEMP_FAILURE_RETRY(waitpid(child, &status, 0));
  return WIFSIGNALED(status) ? -WTERMSIG(status) : WEXITSTATUS(status);
}

void print_row(const CheckResult& check) {
  fmt::print("{:<54} {:>9.1e} {:>9.0e}  {}{}\n", check.name, check.error, check.tolerance,
             check.passed() ? "ok" : "FAILED", check.problem.empty() ? "" : ": " + check.problem);
  flush_output();
}

void print_object(const CheckResult& check, const Engine& engine, const Fields& where) {
  print_json(joined({{"check", check.name},
                     {"backend", engine.backend()},
                     {"device", engine.device()},
                     {"error", check.error},
                     {"tolerance", check.tolerance},
                     {"passed", check.passed()},
                     {"problem", check.problem}},
                    where));
}

class Validate final : public Command {
 public:
  Validate() : Command("validate", "Compare every kernel and method with the reference") {
    add_value("--only", "LIST", "Run the checks whose names hold one of these texts",
              [this](const std::string& text) { only_ = parse_selection("--only", text); });
    add_engine_options(engine_);
    add_flag("--json", "Print one object for each check", json_);
    footer =
        "The error is the largest difference from the double-precision reference, relative to\n"
        "the largest value. A NaN or an infinity fails.\n\n"
        "Example:\n  unweave validate --backend cuda";
  }

  // A sticky error lasts as long as its process, so children run the checks, each until it has one.
  ExitStatus run() override {
    const std::vector<std::string> names = check_names(only_);
    const std::shared_ptr<void> memory = shared_memory(sizeof(Progress));
    Progress& progress = *new (memory.get()) Progress;
    while (progress.reported < names.size()) {
      const int status = run_in_child([&] { return run_checks(names, progress); });
      if (status > 0) return static_cast<ExitStatus>(status);
      if (status == 0) continue;
      const bool has_crashed = std::set{SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT}.contains(-status);
      if (!has_crashed || !std::exchange(progress.is_in_check, false)) {
        say(fmt::format("ended by signal {}", -status));
        return static_cast<ExitStatus>(kStopped - status);
      }
      progress.crash_signal = -status;
    }
    return progress.passed == names.size() ? kSuccess : kSomeFailed;
  }

 private:
  struct Progress {
    std::size_t reported = 0;
    std::size_t passed = 0;
    bool is_on_gpu = false;
    bool is_in_check = false;
    int crash_signal = 0;  ///< that ended the last process, in the check to be reported next
  };

  ExitStatus run_checks(const std::vector<std::string>& names, Progress& progress) {
    // With `auto`, a GPU that does not recover would leave the other checks to pass on the CPU.
    EngineOptions options = engine_;
    if (progress.is_on_gpu) options.backend = "cuda";
    Engine engine = start_engine(options);
    progress.is_on_gpu = engine.backend() == "cuda";
    if (progress.reported == 0 && progress.crash_signal == 0) {
      say("validating " + describe(engine));
      if (!json_) fmt::print("{:<54} {:>9} {:>9}  result\n", "check", "error", "tolerance");
    } else {
      say("going on in a new process, with " + describe(engine));
    }
    const Fields where = json_ ? provenance(engine, engine_) : Fields();
    for (bool is_spoilt = false; !is_spoilt && progress.reported < names.size();) {
      const CheckResult check = next_result(engine, names[progress.reported], progress);
      json_ ? print_object(check, engine, where) : print_row(check);
      ++progress.reported;
      progress.passed += check.passed() ? 1 : 0;
      is_spoilt = check.is_fatal;
    }
    if (!json_ && progress.reported == names.size()) {
      fmt::print("\n{} of {} checks passed on {} ({})\n", progress.passed, names.size(),
                 engine.backend(), engine.device());
    }
    return kSuccess;
  }

  static CheckResult next_result(Engine& engine, const std::string& name, Progress& progress) {
    if (const int signal = std::exchange(progress.crash_signal, 0); signal != 0)
      return {name, NAN, 0, fmt::format("it crashed with signal {}", signal)};
    progress.is_in_check = true;
    CheckResult check = validate_one(engine, name);
    progress.is_in_check = false;
    return check;
  }

  EngineOptions engine_;
  std::vector<std::string> only_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> validate_command() {
  return std::make_unique<Validate>();
}

}  // namespace unweave::cli
