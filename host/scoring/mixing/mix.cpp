#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "host/io/audio/read.hpp"
#include "host/io/audio/write.hpp"
#include "host/io/lists/tracks.hpp"
#include "host/io/storage/atomic_write.hpp"
#include "host/scoring/mixing/excerpts.hpp"
#include "host/scoring/mixing/response.hpp"
#include "host/system/descriptor.hpp"
#include "host/system/files.hpp"
#include "kernels/operations/stereo.hpp"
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

/// Two runs would leave one's mixtures with the other's references. Nothing is held where the
/// folder cannot be made, which every mixture then reports.
Descriptor hold_folder(const fs::path& folder) {
  try {
    fs::create_directories(folder);
    Descriptor held(folder, O_RDONLY);
    if (flock(held.number(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
      throw UsageError("another mix is writing to " + folder.string() +
                       "; wait for it to end, or choose another --output");
    return held;
  } catch (const std::system_error&) {
    return {};
  }
}

/// Puts what the microphones get in the place of the stem, with its power over the stem's length.
/// With --seconds it rings on only until the mixture ends.
void place_in_room(const MixJob& job, const MixturePlan& plan, const Ingredient& ingredient,
                   StemExcerpt& excerpt, TrackReport& report) {
  constexpr double kLeastHeard = 1e-12;
  const int rate = excerpt.audio.shape.sample_rate;
  const Response response(ingredient.response, rate);
  if (!response.warning().empty())
    report.warnings.push_back(ingredient.response.string() + ": " + response.warning());
  AudioSource image = response.image_of(excerpt.audio, job.output);
  const double whole_energy = energy_of(image);
  if (job.seconds > 0) {
    const double latest =
        std::ranges::max_element(plan.ingredients, {}, &Ingredient::offset)->offset;
    const Index frames = excerpt_frames(job, rate) + std::llround(latest * rate) -
                         std::llround(ingredient.offset * rate);
    image = image.part({0, std::min(frames, image.shape.frames)});
  }
  const double energy = energy_of(image);
  if (energy < kLeastHeard * whole_energy)
    fail_on(ingredient.response, "the response is silent until the mixture ends; raise --seconds");
  excerpt.power = energy / static_cast<double>(excerpt.audio.shape.frames * image.shape.channels);
  excerpt.audio = std::move(image);
}

/// What one stem adds to the mixture. It is noted in `record`.
AudioSource image_of(const MixJob& job, const Ingredient& ingredient, const StemExcerpt& excerpt,
                     nlohmann::ordered_json& record) {
  const AudioShape stem = excerpt.audio.shape;
  const double rate = stem.sample_rate;
  const Index length = std::max(excerpt_frames(job, stem.sample_rate), stem.frames);
  const Index offset = std::llround(ingredient.offset * rate);
  if (excerpt.power == 0) fail_on(ingredient.file, "it is silent, so it has no level");
  const double gain = kUnitRms * std::pow(10, ingredient.level / 20) / std::sqrt(excerpt.power);
  record = {{"file", ingredient.file.string()},
            {"start", static_cast<double>(excerpt.first_frame) / rate},
            {"offset", static_cast<double>(offset) / rate},
            {"level", ingredient.level}};
  if (!ingredient.response.empty()) record["response"] = ingredient.response.string();

  std::vector<double> gains(stem.channels, gain);
  if (!job.angles.empty()) {
    gains = {gain * std::cos(ingredient.angle * kDegree),
             gain * std::sin(ingredient.angle * kDegree)};
    record["angle"] = ingredient.angle;
  }
  const auto channels = static_cast<int>(gains.size());
  const auto read = [stem = excerpt.audio, gains, channels](IndexRange frames) {
    const Audio in = stem.read(frames);
    Audio out{in.sample_rate, channels, std::vector<float>(frames.count * channels)};
    for (Index i = 0; i < frames.count; ++i) {
      for (Index c = 0; c < channels; ++c)
        out.samples[i * channels + c] =
            static_cast<float>(gains[c] * in.samples[i * in.channels + c % in.channels]);
    }
    return out;
  };
  return AudioSource{{stem.sample_rate, channels, stem.frames}, read}.part(
      {-offset, offset + length});
}

void check_fit(const MixturePlan& plan, const std::vector<AudioSource>& images) {
  const auto compare = [&](int AudioShape::*field, const char* unit, const char* flag) {
    if (images.back().shape.*field == images.front().shape.*field) return;
    throw InputError(fmt::format(
        "{} has {} {}, but {} has {}; {} makes them fit",
        plan.ingredients[images.size() - 1].file.string(), images.back().shape.*field, unit,
        plan.ingredients.front().file.string(), images.front().shape.*field, flag));
  };
  compare(&AudioShape::sample_rate, "Hz", "--rate");
  if (const fs::path& first = plan.ingredients.front().response;
      !first.empty() && images.back().shape.channels != images.front().shape.channels) {
    throw InputError(fmt::format(
        "{} has {} channel(s), but {} has {}; responses must be of the same microphones",
        plan.ingredients[images.size() - 1].response.string(), images.back().shape.channels,
        first.string(), images.front().shape.channels));
  }
  compare(&AudioShape::channels, "channel(s)", "--mono");
}

bool holds_other_audio(const fs::path& path, const AudioSource& audio) {
  std::error_code ignored;
  if (!fs::is_regular_file(path, ignored)) return false;
  try {
    AudioReader reader(path);
    const auto differs = [&](IndexRange piece) {
      return reader.read(piece.count).samples != audio.read(piece).samples;
    };
    return std::ranges::any_of(audio.pieces(), differs) || !reader.read(1).samples.empty();
  } catch (const InputError&) {
    return false;
  }
}

void write_wav(const fs::path& path, const AudioSource& audio) {
  AudioWriter writer(path, path, audio.shape, {});
  for (const IndexRange piece : audio.pieces()) writer.write(audio.read(piece));
  writer.close();
}

/// Returns the mixture's line of the list.
std::string write_mixture(const MixJob& job, const MixturePlan& plan, StemExcerpts& excerpts,
                          TrackReport& report) {
  nlohmann::ordered_json record = {
      {"format", "unweave-mixture"}, {"format_version", 1}, {"id", plan.name}};
  std::vector<AudioSource> images;
  Index longest = 0;
  for (const Ingredient& ingredient : plan.ingredients) {
    StemExcerpt excerpt = excerpts.take(ingredient);
    if (!excerpt.warning.empty())
      report.warnings.push_back(ingredient.file.string() + ": " + excerpt.warning);
    if (!ingredient.response.empty()) place_in_room(job, plan, ingredient, excerpt, report);
    images.push_back(image_of(job, ingredient, excerpt, record["sources"].emplace_back()));
    check_fit(plan, images);
    longest = std::max(longest, images.back().shape.frames);
  }
  AudioSource mixture;
  AtomicWrite draft(job.output / ".drafts");
  std::vector<fs::path> outputs;
  for (std::size_t n = 0; n < images.size(); ++n) {
    images[n] = images[n].part({0, longest});
    mixture = n == 0 ? images[n] : sum_of(mixture, images[n]);
    write_wav(draft.add(outputs.emplace_back(reference_path(job, plan, n))), images[n]);
  }
  if (holds_other_audio(mixture_path(job, plan), mixture)) {
    report.warnings.push_back("other mixtures of the same names in " + job.output.string() +
                              " are replaced; what was separated from them no longer fits");
  }
  write_wav(draft.add(outputs.emplace_back(mixture_path(job, plan))), mixture);
  draft.move_files();
  report.outputs = outputs;
  return record.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
}

}  // namespace

void make_mixtures(const MixJob& job, const std::function<void(const TrackReport&)>& report) {
  const std::vector<MixturePlan> plans = plan_mixtures(job);
  const Descriptor held = hold_folder(job.output);
  check_no_strangers(job, plans);
  StemExcerpts excerpts(job, plans);
  std::string list;
  for (const MixturePlan& plan : plans) {
    TrackReport outcome;
    outcome.input = plan.ingredients.front().file;
    try {
      list += write_mixture(job, plan, excerpts, outcome);
    } catch (const InputError& error) {
      outcome.error = error.what();
    } catch (const std::bad_alloc&) {
      outcome.error = "mixture " + plan.name + ": out of memory";
    }
    if (report) report(outcome);
  }
  if (list.empty()) return;
  AtomicWrite draft;
  draft.add_text(job.output / "mixtures.jsonl", list);
  draft.move_files();
}

}  // namespace unweave
