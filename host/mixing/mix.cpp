#include <fmt/core.h>

#include <cmath>
#include <limits>
#include <nlohmann/json.hpp>
#include <numeric>
#include <set>

#include "host/audio/check.hpp"
#include "host/audio/convert.hpp"
#include "host/audio/read.hpp"
#include "host/lists/tracks.hpp"
#include "host/mixing/plan.hpp"
#include "host/storage/draft.hpp"
#include "host/system/descriptor.hpp"
#include "host/system/files.hpp"
#include "kernels/random.hpp"
#include "kernels/stereo.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

constexpr double kUnitRms = 0.05;

fs::path mixture_path(const MixJob& job, const MixturePlan& plan) {
  return job.output / "mixtures" / (plan.name + ".wav");
}

fs::path reference_path(const MixJob& job, const MixturePlan& plan, std::size_t source) {
  return job.output / "references" / plan.name / fmt::format("source_{}.wav", source + 1);
}

/// Files of another set would be separated and scored along with this one.
void check_no_strangers(const MixJob& job, const std::vector<MixturePlan>& plans) {
  std::set<fs::path> own;
  for (const MixturePlan& plan : plans) {
    own.insert(mixture_path(job, plan));
    for (std::size_t n = 0; n < plan.ingredients.size(); ++n)
      own.insert(reference_path(job, plan, n));
  }
  for (const Track& track : find_tracks({job.output / "mixtures", job.output / "references"}, {})) {
    std::error_code ignored;
    if (fs::is_regular_file(track.input, ignored) && !own.contains(track.input))
      throw UsageError(track.input.string() + " belongs to another set; choose another --output");
  }
}

double power_of(const Audio& audio, Stretch frames) {
  const auto first = audio.samples.begin() + frames.first * audio.channels;
  const double energy = std::accumulate(first, first + frames.count * audio.channels, 0.0,
                                        [](double sum, double x) { return sum + x * x; });
  return energy / static_cast<double>(frames.count * audio.channels);
}

/// Pauses are passed over, since scaling one to the level would only bring up its noise.
Stretch draw_excerpt(const Audio& stem, Index length, std::uint64_t seed) {
  constexpr int kMostDraws = 100;
  constexpr double kLeastPower = 0.25;
  if (length == 0 || length >= stem.frames()) return {0, stem.frames()};
  const double enough = kLeastPower * power_of(stem, {0, stem.frames()});
  Stretch excerpt{0, length};
  for (int draw = 0; draw < kMostDraws; ++draw) {
    excerpt.first = static_cast<Index>(derive_seed(seed, draw) % (stem.frames() - length + 1));
    if (power_of(stem, excerpt) >= enough) break;
  }
  return excerpt;
}

/// What one stem adds to the mixture. It is noted in `record`.
Audio image_of(const MixJob& job, const Ingredient& ingredient, nlohmann::ordered_json& record,
               TrackReport& report) {
  AudioReader reader(ingredient.file);
  Audio stem = reader.read(std::numeric_limits<std::int64_t>::max());
  if (!reader.warning().empty())
    report.warnings.push_back(ingredient.file.string() + ": " + reader.warning());
  check_audio_of(ingredient.file, stem);
  if (job.mono || !job.angles.empty()) stem = mixed_down(stem);
  if (job.sample_rate > 0) stem = resampled(stem, job.sample_rate);
  const double rate = stem.sample_rate;
  const Index length = job.seconds > 0 ? std::max<Index>(std::llround(job.seconds * rate), 1) : 0;
  const Index offset = std::llround(ingredient.offset * rate);
  const Stretch excerpt = draw_excerpt(stem, length, ingredient.excerpt_seed);
  const double power = power_of(stem, excerpt);
  if (power == 0) throw InputError(ingredient.file.string() + ": it is silent, so it has no level");
  const double gain = kUnitRms * std::pow(10, ingredient.level / 20) / std::sqrt(power);
  record = {{"file", ingredient.file.string()},
            {"start", static_cast<double>(excerpt.first) / rate},
            {"offset", static_cast<double>(offset) / rate},
            {"level", ingredient.level}};

  std::vector<double> gains(stem.channels, gain);
  if (!job.angles.empty()) {
    gains = {gain * std::cos(ingredient.angle * kDegree),
             gain * std::sin(ingredient.angle * kDegree)};
    record["angle"] = ingredient.angle;
  }
  const Index channels = std::ssize(gains);
  Audio image{stem.sample_rate, static_cast<int>(channels),
              std::vector<float>((offset + std::max(length, excerpt.count)) * channels)};
  for (Index i = 0; i < excerpt.count; ++i) {
    for (Index c = 0; c < channels; ++c) {
      image.samples[(offset + i) * channels + c] = static_cast<float>(
          gains[c] * stem.samples[(excerpt.first + i) * stem.channels + c % stem.channels]);
    }
  }
  return image;
}

void check_fit(const MixturePlan& plan, const std::vector<Audio>& images) {
  const auto compare = [&](int Audio::*field, const char* unit, const char* flag) {
    if (images.back().*field == images.front().*field) return;
    throw InputError(fmt::format("{} has {} {}, but {} has {}; {} makes them fit",
                                 plan.ingredients[images.size() - 1].file.string(),
                                 images.back().*field, unit, plan.ingredients.front().file.string(),
                                 images.front().*field, flag));
  };
  compare(&Audio::sample_rate, "Hz", "--rate");
  compare(&Audio::channels, "channel(s)", "--mono");
}

bool holds_other_audio(const fs::path& path, const Audio& audio) {
  std::error_code ignored;
  if (!fs::is_regular_file(path, ignored)) return false;
  try {
    return read_audio(path).samples != audio.samples;
  } catch (const InputError&) {
    return false;
  }
}

/// Returns the mixture's line of the list.
std::string write_mixture(const MixJob& job, const MixturePlan& plan, TrackReport& report) {
  nlohmann::ordered_json record = {
      {"format", "unweave-mixture"}, {"format_version", 1}, {"id", plan.name}};
  std::vector<Audio> images;
  std::size_t longest = 0;
  for (const Ingredient& ingredient : plan.ingredients) {
    images.push_back(image_of(job, ingredient, record["sources"].emplace_back(), report));
    check_fit(plan, images);
    longest = std::max(longest, images.back().samples.size());
  }
  Audio mixture{images[0].sample_rate, images[0].channels, std::vector<float>(longest)};
  Draft draft;
  for (std::size_t n = 0; n < images.size(); ++n) {
    images[n].samples.resize(longest);
    for (std::size_t i = 0; i < longest; ++i) mixture.samples[i] += images[n].samples[i];
    write_audio(draft.add(reference_path(job, plan, n)), images[n]);
  }
  if (holds_other_audio(mixture_path(job, plan), mixture)) {
    report.warnings.push_back("other mixtures of the same names in " + job.output.string() +
                              " are replaced; what was separated from them no longer fits");
  }
  write_audio(draft.add(mixture_path(job, plan)), mixture);
  report.outputs = draft.keep();
  return record.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
}

}  // namespace

void make_mixtures(const MixJob& job, const std::function<void(const TrackReport&)>& report) {
  const std::vector<MixturePlan> plans = plan_mixtures(job);
  check_no_strangers(job, plans);
  std::string list;
  for (const MixturePlan& plan : plans) {
    TrackReport outcome;
    outcome.input = plan.ingredients.front().file;
    try {
      list += write_mixture(job, plan, outcome);
    } catch (const InputError& error) {
      outcome.error = error.what();
    }
    if (report) report(outcome);
  }
  if (list.empty()) return;
  const fs::path list_path = job.output / "mixtures.jsonl";
  Draft draft;
  const fs::path file = draft.add(list_path);
  writing(list_path, [&] {
    write_text(file, list);
    make_durable(file);
  });
  draft.keep();
}

}  // namespace unweave
