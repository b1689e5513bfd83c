#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "unweave/audio.hpp"
#include "unweave/score.hpp"
#include "unweave/settings.hpp"
#include "unweave/turns.hpp"

namespace unweave {

struct EngineOptions {
  /// "auto", "cuda", "cpu" or "reference". Only "auto" falls back from a GPU to the CPU.
  std::string backend = "auto";
  int threads = 0;  ///< 0 takes the cores that the process may use
  int device = 0;   ///< which of the visible GPUs
  /// One of Devices::instruction_sets, or empty for the fastest.
  std::string instruction_set = {};
  /// With "reduced", the updates of a factorisation may multiply in bfloat16, where that is faster.
  std::string precision = "single";
};

struct Stem {
  std::string name;
  Audio audio;  ///< with the mixture's rate and length, and its channels, the picked ones or one
};

/// A named array in row-major order.
struct Array {
  std::string name;
  std::vector<std::int64_t> shape;
  std::vector<float> values;
};

/// A separation with less confidence than this is doubtful.
constexpr double kDoubtfulBelow = 0.5;

struct Separation {
  std::vector<Stem> stems;
  std::string method = {};  ///< the one that ran
  std::string reason = {};  ///< why "auto" chose it, or which channels "gss" listens at
  std::vector<std::string> warnings = {};

  /// From 0 to 1, in thousandths: the chance that the stems gain at least 1 dB on the mixture. NaN
  /// from a method that cannot tell.
  double confidence = 0;
  std::string doubt = {};  ///< why the confidence is below kDoubtfulBelow, or else nothing
  std::map<std::string, double> signs = {};  ///< the features that it rests on

  /// With Settings::mono, which of several channels the stems keep. It counts among the picked
  /// ones.
  std::optional<std::int64_t> channel = {};
  /// From a stereo method, one for each source: 0 degrees is left, 90 is right, and angles down to
  /// −45 and up to 135 are in anti-phase.
  std::vector<double> angles = {};
  std::vector<Turn> turns = {};  ///< that were found, with Settings::diarize
  MusicScore score = {};         ///< from Engine::separate_parts: the notes as they are played
  /// With Settings::save_factors. docs/file-formats.md lists them.
  std::vector<Array> factors = {};
  /// With Settings::record_costs, from a method that fits one model: each run's, by iteration.
  std::vector<std::vector<float>> costs = {};
};

/// A back end, ready to work. One thread uses an engine at a time; engines are independent.
class Engine {
 public:
  /// Throws UsageError for an unknown name, and BackendError if the back end is missing.
  explicit Engine(const EngineOptions& options = {});
  Engine(Engine&& other) noexcept;
  Engine& operator=(Engine&& other) noexcept;
  ~Engine();

  /// "cuda", "cpu" or "reference".
  const std::string& backend() const;
  /// The processor that does the work, in words.
  std::string device() const;
  /// Why "auto" did not take a GPU, or nothing.
  const std::string& fallback_reason() const;

  /// Long calls ask `keep_going` between their steps, on the calling thread, and throw Cancelled
  /// once it returns false. An empty one never cancels. A corpus run asks CorpusJob::progress.
  void set_keep_going(std::function<bool()> keep_going);

  /// Throws UsageError for wrong settings, and InputError for audio that they cannot separate.
  Separation separate(const Audio& mixture, const Settings& settings = {});
  /// Works on many clips at once, which is faster. They may differ in length, rate and channels.
  std::vector<Separation> separate(std::span<const Audio> mixtures, const Settings& settings = {});
  /// Who speaks when, from two microphones or more. Of the settings it reads `channels`, and
  /// `sources` as the number of speakers.
  Diarization diarize(const Audio& meeting, const Settings& settings = {});
  /// By the method "gss": one channel for each speaker, in the order of their names, which is
  /// silent outside their turns.
  Separation separate_speakers(const Audio& meeting, std::span<const Turn> turns,
                               const Settings& settings = {});
  /// By the method "refine": better stems from another separator's. Those have the mixture's rate
  /// and length, and any channels.
  Separation refine(const Audio& mixture, std::span<const Stem> estimates,
                    const Settings& settings = {});

  /// By the method "score": a stem for each part. The score need not be aligned.
  Separation separate_parts(const Audio& mixture, const MusicScore& score,
                            const Settings& settings = {});

  struct State;
  /// For the library's own use.
  State& state() { return *state_; }

 private:
  std::unique_ptr<State> state_;
};

/// One engine for each of `gpus`, or else for each GPU that works, or else one for the CPU. The
/// options' own `device` is not read. `notice` is told of a GPU that is left out.
std::vector<Engine> start_engines(const EngineOptions& options, const std::vector<int>& gpus = {},
                                  const std::function<void(const std::string&)>& notice = {});

}  // namespace unweave
