#include "tools/command.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <csignal>
#include <system_error>

#include "tools/streams.hpp"
#include "unweave/error.hpp"

namespace unweave::cli {

void Command::add_flag(const std::string& names, const std::string& help, bool& flag) {
  options.push_back({names, Option::Takes::nothing, "", help,
                     [&flag](const std::string& text) { flag = text != "false"; }});
}

void Command::add_value(const std::string& names, const std::string& placeholder,
                        const std::string& help,
                        const std::function<void(const std::string&)>& set) {
  options.push_back({names, Option::Takes::one_value, placeholder, help, set});
}

void Command::add_number(const std::string& flag, const std::string& placeholder,
                         const std::string& help, double& value) {
  add_value(flag, placeholder, help,
            [flag, &value](const std::string& text) { value = parse_number(flag, text); });
}

void Command::add_inputs(const std::string& help, std::vector<std::filesystem::path>& inputs) {
  options.push_back({"input", Option::Takes::many_values, "PATH", help,
                     [&inputs](const std::string& text) { inputs.emplace_back(text); }, true});
}

void Command::add_described(
    const SettingDescription& flag,
    const std::function<void(const std::string&, const std::string&)>& set) {
  Option::Takes takes = flag.repeatable ? Option::Takes::many_values : Option::Takes::one_value;
  if (flag.placeholder.empty()) takes = Option::Takes::nothing;
  options.push_back({(flag.name == "sources"  ? "-n,--"
                      : flag.name == "output" ? "-o,--"
                                              : "--") +
                         flag.name,
                     takes, flag.placeholder, flag.help, std::bind_front(set, flag.name), false,
                     flag.choices});
}

void Command::add_setting(const SettingDescription& setting, Settings& settings) {
  add_described(setting, std::bind_front(parse_setting, std::ref(settings)));
}

void Command::add_engine_options(EngineOptions& engine, std::vector<int>* devices) {
  add_text("--backend", "NAME", "auto (a GPU if one works, else cpu), cuda, cpu or reference",
           engine.backend);
  options.back().choices = {"auto", "cuda", "cpu", "reference"};
  constexpr int kLastDevice = 4096;
  if (devices == nullptr) {
    add_whole("--device", "N", "Which GPU (default: 0)", engine.device, 0, kLastDevice);
  } else {
    add_value("--device", "LIST", "Which GPUs, such as 0,2 (default: all that are visible)",
              [devices](const std::string& text) {
                for (const std::string& item : split_list(text + ",")) {
                  const auto gpu = static_cast<int>(parse_whole("--device", item, 0, kLastDevice));
                  if (std::ranges::count(*devices, gpu) > 0)
                    throw UsageError("--device names GPU " + item + " twice");
                  devices->push_back(gpu);
                }
              });
  }
  add_threads(engine.threads);
  add_text("--instruction-set", "NAME", "One that `unweave devices` lists (default: the fastest)",
           engine.instruction_set);
  add_text("--precision", "single|reduced",
           "With reduced, updates may multiply in bfloat16 or TF32 (default: single)",
           engine.precision);
}

void Command::say_once(const std::string& message) {
  if (said_.insert(message).second) say(message);
}

void Command::add_threads(int& threads) {
  add_whole("-j,--threads", "N", "Threads (default: the cores that the process may use)", threads,
            1, 4096);
}

void say(const std::string& message) {
  log_text("unweave: " + one_line(message) + "\n");
}

int exit_status_of(const std::function<int()>& work) {
  const auto explained = [&]() -> int {
    try {
      return work();
    } catch (const UsageError& error) {
      say(error.what());
      return kWrongCall;
    } catch (const std::bad_alloc&) {
      say("out of memory");
    } catch (const std::system_error& error) {
      if (std::ferror(stdout) != 0) throw OutputLost{error.code().value()};  // from fmt::print
      say(error.what());
    } catch (const std::exception& error) {
      say(error.what());
    }
    return kSomeFailed;
  };
  try {
    const int status = explained();
    close_output();
    return status;
  } catch (const OutputLost& lost) {
    // A reader such as `head` that has had enough gets no message, as from other commands.
    if (lost.cause == EPIPE) return kStopped + SIGPIPE;
    say("standard output cannot be written (" + std::generic_category().message(lost.cause) + ")");
    return kSomeFailed;
  }
}

Engine start_engine(const EngineOptions& options) {
  try {
    return Engine(options);
  } catch (const BackendError& error) {
    throw UsageError(error.what());
  }
}

std::string describe(const Engine& engine) {
  const std::string& reason = engine.fallback_reason();
  return fmt::format("{} ({}){}", engine.backend(), engine.device(),
                     reason.empty() ? "" : ", because " + reason);
}

}  // namespace unweave::cli
