#include <malloc.h>

#include <CLI/CLI.hpp>

#include "tools/command.hpp"
#include "tools/streams.hpp"
#include "unweave/error.hpp"

namespace unweave::cli {
namespace {

void declare(CLI::App& parser, const Option& option) {
  if (option.takes == Option::Takes::nothing) {
    parser.add_flag(option.names, option.help)->each([&option](const std::string& text) {
      bool is_on = false;
      if (!CLI::detail::lexical_cast(text, is_on))
        throw UsageError(option.names + " takes true or false, and not '" + text + "'");
      option.set(is_on ? "true" : "false");
    });
    return;
  }
  CLI::Option* declared = parser.add_option(option.names, option.help)->each(option.set);
  declared->type_name(option.placeholder)->required(option.required);
  if (option.takes == Option::Takes::many_values) {
    declared->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
    if (option.is_positional() || option.takes_all_that_follow)
      declared->expected(1, -1)->allow_extra_args();
  }
}

int run(int argc, char** argv) {
  Commands commands;
  for (const auto make :
       {separate_command, diarize_command, learn_command, eval_command, mix_command,
        analyze_command, validate_command, bench_command, devices_command})
    commands.push_back(make());
  commands.push_back(manual_command(commands));
  commands.push_back(completion_command(commands));
  CLI::App parser(kPurpose, "unweave");
  parser.footer(
      "Examples:\n"
      "  unweave separate song.flac -n auto                 a stem for each direction in stereo\n"
      "  unweave separate noisy/ --method speech -o clean   speech from its background\n"
      "  unweave separate --help                            every flag and method");
  parser.set_version_flag("--version", "unweave " UNWEAVE_VERSION);
  parser.require_subcommand(0, 1);
  for (const auto& command : commands) {
    CLI::App* subparser = parser.add_subcommand(command->name, command->summary);
    subparser->footer(command->footer);
    for (const Option& option : command->options) declare(*subparser, option);
  }
  try {
    parser.parse(argc, argv);
  } catch (const CLI::Success& request) {
    return parser.exit(request);
  } catch (const CLI::ParseError& error) {
    throw UsageError(std::string(error.what()) + " (see --help)");
  }
  for (const auto& command : commands) {
    if (parser.got_subcommand(command->name)) return command->run();
  }
  throw UsageError("a command is needed, such as `unweave separate song.wav` (see --help)");
}

}  // namespace
}  // namespace unweave::cli

int main(int argc, char** argv) {
  using namespace unweave::cli;
  // glibc reaches these only after it has mapped, unmapped and cleared many clips' worth of memory.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);  // NOLINT(concurrency-mt-unsafe): no thread has started
  mallopt(M_TRIM_THRESHOLD, 64 << 20);  // NOLINT(concurrency-mt-unsafe)
  prepare_streams();
  return exit_status_of([&] { return run(argc, argv); });
}
