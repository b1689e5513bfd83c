#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "tools/command.hpp"
#include "unweave/error.hpp"

namespace unweave::cli {
namespace {

/// With spaces between them. A placeholder such as "N|auto" gives those that are not in capitals.
std::string choices_of(const Option& option) {
  std::vector<std::string> choices = option.choices;
  if (choices.empty() && option.placeholder.find('|') != std::string::npos) {
    std::string list = option.placeholder;
    std::replace(list.begin(), list.end(), '|', ',');
    choices = split_list(list);
    std::erase(choices, "N");
  }
  return fmt::to_string(fmt::join(choices, " "));
}

bool takes_path(const Option& option) {
  return option.placeholder == "PATH" || option.placeholder == "FILE" ||
         option.placeholder == "DIR";
}

void print_bash(const Commands& commands) {
  std::string names;
  std::string values;
  std::string flags;
  for (const auto& command : commands) {
    names += command->name + " ";
    std::string own;
    for (const Option& option : command->options) {
      const std::string choices = choices_of(option);
      if (option.is_positional()) {
        if (!choices.empty())
          flags += fmt::format("      {}:|{}:[!-]*) words='{}' ;;\n", command->name, command->name,
                               choices);
        continue;
      }
      for (const std::string& flag : split_list(option.names)) {
        own += flag + " ";
        if (option.takes != Option::Takes::nothing && !takes_path(option))
          values +=
              fmt::format("    {}:{}) words='{}' paths=false ;;\n", command->name, flag, choices);
      }
    }
    flags += fmt::format("      {}:-*) words='{}--help' ;;\n", command->name, own);
  }
  fmt::print(R"sh(_unweave() {{
  local words='' paths=true word=${{COMP_WORDS[COMP_CWORD]}} before=${{COMP_WORDS[COMP_CWORD - 1]}}
  [ "$before" != = ] || before=${{COMP_WORDS[COMP_CWORD - 2]}}
  [ "$word" != = ] || word=
  case ${{COMP_WORDS[1]}}:$before in
{}    *) case ${{COMP_WORDS[1]}}:$word in
{}    esac ;;
  esac
  [ "$COMP_CWORD" -ne 1 ] || words='{}--help --version'
  $paths || compopt +o default 2>/dev/null
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}}
complete -o default -F _unweave unweave
)sh",
             values, flags, names);
}

/// For a description inside single quotes.
std::string zsh_text(const std::string& text) {
  std::string escaped;
  for (const char c : text) {
    if (c == '[' || c == ']' || c == ':') escaped += '\\';
    escaped += c == '\'' ? "'\\''" : std::string(1, c);
  }
  return escaped;
}

void print_zsh_option(const Option& option) {
  const std::string choices = choices_of(option);
  const std::string action = !choices.empty()     ? "(" + choices + ")"
                             : takes_path(option) ? "_files"
                                                  : " ";
  const std::string value = option.takes == Option::Takes::nothing
                                ? ""
                                : fmt::format(":{}:{}", zsh_text(option.placeholder), action);
  const char* repeats = option.takes == Option::Takes::many_values ? "*" : "";
  if (option.is_positional()) return fmt::print(" \\\n      '{}{}'", repeats, value);
  for (const std::string& flag : split_list(option.names))
    fmt::print(" \\\n      '{}{}{}[{}]{}'", repeats, flag,
               flag.starts_with("--") && !value.empty() ? "=" : "", zsh_text(option.help), value);
}

void print_zsh(const Commands& commands) {
  fmt::print("#compdef unweave\n_unweave() {{\n  local -a names=(\n");
  for (const auto& command : commands)
    fmt::print("    '{}:{}'\n", command->name, zsh_text(command->summary));
  fmt::print(R"sh(  )
  if (( CURRENT == 2 )); then
    _describe command names
    return
  fi
  shift words
  (( CURRENT-- ))
  case $words[1] in
)sh");
  for (const auto& command : commands) {
    fmt::print("    {}) _arguments '--help[List the flags]'", command->name);
    for (const Option& option : command->options) print_zsh_option(option);
    fmt::print(" ;;\n");
  }
  // The file is either loaded as the function itself, or read by `source`.
  fmt::print(R"sh(  esac
}}
if [[ $funcstack[1] == _unweave ]]; then _unweave; else compdef _unweave unweave; fi
)sh");
}

class Completion final : public Command {
 public:
  explicit Completion(const Commands& commands)
      : Command("completion", "Print the script that completes flags in a shell"),
        commands_(commands) {
    add_text("shell", "bash|zsh", "Which shell", shell_);
    options.back().required = true;
    footer = "Example:\n  source <(unweave completion bash)";
  }

  ExitStatus run() override {
    if (shell_ != "bash" && shell_ != "zsh")
      throw UsageError("the shell must be bash or zsh, not '" + shell_ + "'");
    (shell_ == "bash" ? print_bash : print_zsh)(commands_);
    return kSuccess;
  }

 private:
  const Commands& commands_;
  std::string shell_;
};

}  // namespace

std::unique_ptr<Command> completion_command(const Commands& commands) {
  return std::make_unique<Completion>(commands);
}

}  // namespace unweave::cli
