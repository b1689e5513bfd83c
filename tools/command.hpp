// What the commands share. CLI11 is slow to compile, so only main.cpp sees it.
#pragma once

#include <functional>
#include <set>
#include <string>
#include <vector>

#include "host/system/flags.hpp"
#include "host/system/text.hpp"
#include "unweave/engine.hpp"

namespace unweave::cli {

/// A command that a signal stopped adds its number to kStopped, as a shell would.
enum ExitStatus : int { kSuccess = 0, kSomeFailed = 1, kWrongCall = 2, kStopped = 128 };

struct Option {
  enum class Takes { nothing, one_value, many_values };

  std::string names;  ///< such as "-o,--output"; a name without dashes is positional
  Takes takes;
  std::string placeholder;
  std::string help;
  std::function<void(const std::string&)> set;  ///< called for each value; may throw UsageError
  bool required = false;
  std::vector<std::string> choices = {};  ///< for completion, where the placeholder lists none
  bool takes_all_that_follow = false;     ///< up to the next flag, as from a shell's pattern

  bool is_positional() const { return !names.starts_with('-'); }
};

/// A command's options write into its own fields, which `run` then reads.
class Command {
 public:
  Command(std::string command_name, std::string purpose)
      : name(std::move(command_name)), summary(std::move(purpose)) {}
  Command(const Command&) = delete;
  Command& operator=(const Command&) = delete;
  virtual ~Command() = default;

  virtual ExitStatus run() = 0;

  std::string name;
  std::string summary;
  std::string footer;
  std::vector<Option> options;

 protected:
  void add_flag(const std::string& names, const std::string& help, bool& flag);
  void add_value(const std::string& names, const std::string& placeholder, const std::string& help,
                 const std::function<void(const std::string&)>& set);
  /// For a string, a path, or an optional one.
  template <class Text>
  void add_text(const std::string& names, const std::string& placeholder, const std::string& help,
                Text& value) {
    add_value(names, placeholder, help, [&value](const std::string& text) { value = text; });
  }
  template <class Whole>
  void add_whole(const std::string& names, const std::string& placeholder, const std::string& help,
                 Whole& value, std::int64_t lowest, std::int64_t highest) {
    add_value(names, placeholder, help, [=, &value](const std::string& text) {
      value = static_cast<Whole>(parse_whole(split_list(names).back(), text, lowest, highest));
    });
  }
  void add_number(const std::string& flag, const std::string& placeholder, const std::string& help,
                  double& value);
  void add_inputs(const std::string& help, std::vector<std::filesystem::path>& inputs);
  /// `set` gets its name and each of its values.
  void add_described(const SettingDescription& flag,
                     const std::function<void(const std::string&, const std::string&)>& set);
  void add_setting(const SettingDescription& setting, Settings& settings);
  /// With `devices`, --device takes a list.
  void add_engine_options(EngineOptions& engine, std::vector<int>* devices = nullptr);
  void add_threads(int& threads);
  /// For a warning that many tracks may share.
  void say_once(const std::string& message);

 private:
  std::set<std::string> said_;
};

using Commands = std::vector<std::unique_ptr<Command>>;

constexpr const char* kPurpose = "Splits recordings into their sources, on a GPU or the CPU";

std::unique_ptr<Command> separate_command();
std::unique_ptr<Command> diarize_command();
std::unique_ptr<Command> learn_command();
std::unique_ptr<Command> eval_command();
std::unique_ptr<Command> mix_command();
std::unique_ptr<Command> analyze_command();
std::unique_ptr<Command> validate_command();
std::unique_ptr<Command> bench_command();
std::unique_ptr<Command> devices_command();
/// These two describe all the commands.
std::unique_ptr<Command> manual_command(const Commands& commands);
std::unique_ptr<Command> completion_command(const Commands& commands);

/// One line on standard error.
void say(const std::string& message);
/// Runs the whole of a process's work, explains an exception, and closes the output.
int exit_status_of(const std::function<int()>& work);
/// A back end that is missing makes the call wrong, so this throws UsageError.
Engine start_engine(const EngineOptions& options);
/// Which back end is used, and why not a GPU.
std::string describe(const Engine& engine);

}  // namespace unweave::cli
