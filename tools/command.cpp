#include "tools/command.hpp"

#include <fmt/core.h>

#include <charconv>

#include "unweave/error.hpp"

namespace unweave::cli {
namespace {

int parse_count(const std::string& flag, const std::string& text, int lowest) {
  constexpr int kHighest = 4096;
  int value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || value < lowest ||
      value > kHighest) {
    throw UsageError(fmt::format("{} must be a whole number from {} to {}, not '{}'", flag, lowest,
                                 kHighest, text));
  }
  return value;
}

}  // namespace

void Command::add_flag(const std::string& names, const std::string& help, bool& flag) {
  options.push_back(
      {names, Option::Takes::nothing, "", help, [&flag](const std::string&) { flag = true; }});
}

void Command::add_value(const std::string& names, const std::string& placeholder,
                        const std::string& help,
                        const std::function<void(const std::string&)>& set) {
  options.push_back({names, Option::Takes::one_value, placeholder, help, set});
}

void Command::add_inputs(const std::string& help, std::vector<std::filesystem::path>& inputs) {
  options.push_back({"input", Option::Takes::many_values, "PATH", help,
                     [&inputs](const std::string& text) { inputs.emplace_back(text); }, true});
}

void Command::add_setting(const SettingDescription& setting, Settings& settings) {
  Option::Takes takes = setting.repeatable ? Option::Takes::many_values : Option::Takes::one_value;
  if (setting.placeholder.empty()) takes = Option::Takes::nothing;
  options.push_back({(setting.name == "sources" ? "-n,--" : "--") + setting.name, takes,
                     setting.placeholder, setting.help,
                     [&settings, name = setting.name](const std::string& text) {
                       parse_setting(settings, name, text);
                     }});
}

void Command::add_engine_options(EngineOptions& engine) {
  add_value("--backend", "NAME", "auto (a GPU if one works, else cpu), cuda, cpu or reference",
            [&engine](const std::string& text) { engine.backend = text; });
  add_value("--device", "N", "Which GPU (default: 0)", [&engine](const std::string& text) {
    engine.device = parse_count("--device", text, 0);
  });
  add_value(
      "-j,--threads", "N", "Threads (default: the cores that the process may use)",
      [&engine](const std::string& text) { engine.threads = parse_count("--threads", text, 1); });
  add_value("--instruction-set", "NAME", "One that `unweave devices` lists (default: the fastest)",
            [&engine](const std::string& text) { engine.instruction_set = text; });
}

void say(const std::string& message) {
  std::string line;
  for (const char c : message) {
    // A file name may hold a line break or a terminal escape.
    const auto byte = static_cast<unsigned char>(c);
    line += byte < ' ' ? fmt::format("\\x{:02x}", byte) : std::string(1, c);
  }
  fmt::print(stderr, "unweave: {}\n", line);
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
