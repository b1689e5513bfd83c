#include "unweave/learn.hpp"

#include <fmt/format.h>

#include <map>

#include "tools/command.hpp"
#include "unweave/error.hpp"

namespace unweave::cli {
namespace {

class Learn final : public Command {
 public:
  Learn() : Command("learn", "Learn one source's dictionary from clean recordings") {
    add_inputs("Recordings of the source alone, or folders of them", inputs_);
    add_text("-o,--output", "FILE", "The dictionary, such as piano.safetensors", output_);
    options.back().required = true;
    add_whole("--rate", "HZ", "Resample them to that of the mixtures (default: the first one's)",
              sample_rate_, 1000, 768'000);
    const std::map<std::string, std::string> own_help = {
        {"components", "Atoms in the dictionary (default: 64)"},
        {"iterations", "Updates of the model (default: 60)"},
        {"sparsity", "Weight of the penalty on activations (default: 0.3)"}};
    for (SettingDescription setting : describe_settings()) {
      if (own_help.contains(setting.name)) setting.help = own_help.at(setting.name);
      if (setting.applies_to_learning) add_setting(setting, settings_);
    }
    add_engine_options(engine_);
    footer =
        "Example:\n"
        "  unweave learn piano-solos/ -o piano.safetensors\n"
        "  unweave separate song.flac --dictionary piano.safetensors";
  }

  ExitStatus run() override {
    // This also keeps a slip such as `-o *.wav` from replacing a recording.
    if (output_.extension() != ".safetensors")
      throw UsageError("--output must end in .safetensors, unlike '" + output_.string() + "'");
    Engine engine = start_engine(engine_);
    int used = 0;
    int failed = 0;
    const Dictionary dictionary = learn_from_files(
        engine, inputs_, settings_,
        [&](const TrackReport& track) {
          ++(track.error.empty() ? used : failed);
          if (!track.error.empty()) say(track.error);
        },
        sample_rate_);
    write_dictionary(output_, dictionary);
    say(fmt::format("{}: {} atoms at {} Hz from {} of {} files, on {}", output_.string(),
                    dictionary.atoms, dictionary.sample_rate, used, used + failed,
                    describe(engine)));
    return failed > 0 ? kSomeFailed : kSuccess;
  }

 private:
  std::vector<std::filesystem::path> inputs_;
  std::filesystem::path output_;
  Settings settings_;
  int sample_rate_ = 0;
  EngineOptions engine_;
};

}  // namespace

std::unique_ptr<Command> learn_command() {
  return std::make_unique<Learn>();
}

}  // namespace unweave::cli
