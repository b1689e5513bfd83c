#include <fmt/format.h>
#include <fmt/ranges.h>

#include <sstream>

#include "tools/command.hpp"

namespace unweave::cli {
namespace {

std::string roff(const std::string& text) {
  std::string escaped = "\\&";  // or a full stop at the start of a line would be a request
  for (const char c : text) {
    escaped += c == '-'    ? "\\-"
               : c == '\\' ? "\\e"
               : c == '`'  ? "\\(ga"
               : c == '\'' ? "\\(aq"
                           : std::string(1, c);
  }
  return escaped;
}

/// Indented lines are examples or tables, and keep their layout.
void print_footer(const std::string& footer) {
  fmt::print(".PP\n");
  std::istringstream lines(footer);
  for (std::string line; std::getline(lines, line);) {
    if (line.empty()) {
      fmt::print(".PP\n");
    } else {
      fmt::print(fmt::runtime(line.starts_with(' ') ? ".nf\n{}\n.fi\n" : "{}\n"), roff(line));
    }
  }
}

void print_section(const Command& command) {
  fmt::print(".SS {}\n{}.\n", command.name, roff(command.summary));
  for (const Option& option : command.options) {
    const std::string flags =
        option.is_positional() ? "" : fmt::format("{} ", fmt::join(split_list(option.names), ", "));
    const bool is_list = option.is_positional() && option.takes == Option::Takes::many_values;
    fmt::print(".TP\n\\fB{}\\fI{}\\fR{}\n{}{}.\n", roff(flags), roff(option.placeholder),
               is_list ? "..." : "", roff(option.help), option.required ? " (required)" : "");
  }
  if (!command.footer.empty()) print_footer(command.footer);
}

constexpr const char* kOpening = R"(.SH SYNOPSIS
.B unweave
.I COMMAND
.RI [ OPTION ]...
.SH DESCRIPTION
.B unweave
works from each recording's own spectrogram and stereo image, so it needs no model.
Stems have the input's rate, channels and length, and add up to it.
A run that is stopped resumes with the same command.
.SH COMMANDS
)";

constexpr const char* kClosing = R"(.SH EXIT STATUS
.TP
0
All went well.
.TP
1
Some input or check failed. The rest was done.
.TP
2
The call was wrong or the back end is missing. Nothing was done.
.TP
128 + N
Signal N stopped the run.
.SH SEE ALSO
The full manual is in
.IR share/doc/unweave ,
below the prefix of the installation.
)";

class Manual final : public Command {
 public:
  explicit Manual(const Commands& commands)
      : Command("manual", "Print the manual page"), commands_(commands) {
    footer = "Example:\n  unweave manual | man -l -";
  }

  ExitStatus run() override {
    fmt::print(".TH UNWEAVE 1 \"\" \"unweave {}\" \"User Commands\"\n", UNWEAVE_VERSION);
    fmt::print(".nh\n.ad l\n.SH NAME\nunweave \\- {}\n{}", kPurpose, kOpening);
    for (const auto& command : commands_) print_section(*command);
    fmt::print("{}", kClosing);
    return kSuccess;
  }

 private:
  const Commands& commands_;
};

}  // namespace

std::unique_ptr<Command> manual_command(const Commands& commands) {
  return std::make_unique<Manual>(commands);
}

}  // namespace unweave::cli
