#include <chrono>

#include "host/audio/check.hpp"
#include "host/backends.hpp"
#include "host/corpus/outputs.hpp"
#include "host/pictures/overview.hpp"
#include "host/pictures/report_page.hpp"
#include "host/storage/draft.hpp"
#include "unweave/analyze.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// A batch is full at this many samples. A GPU needs many clips at once; cores need few.
Index batch_samples(const Engine& engine) {
  return engine.backend() == "cuda" ? Index{1} << 24 : Index{1} << 20;
}

class CorpusRun {
 public:
  CorpusRun(Engine& engine, const CorpusJob& job, const Outputs& outputs,
            const std::function<void(const TrackReport&)>& report)
      : engine_(engine),
        settings_(job.settings),
        plot_(job.plot || job.report),
        outputs_(outputs),
        report_(report) {
    settings_.record_costs = plot_;
  }

  /// Reads the tracks side by side, and adds the good ones to the batch.
  void read(std::span<const Track> tracks) {
    std::vector<Audio> clips(tracks.size());
    std::vector<std::string> errors(tracks.size());
    engine_.state().workers.for_each(std::ssize(tracks),
                                     [&](Index i) { errors[i] = try_read(tracks[i], clips[i]); });
    for (std::size_t i = 0; i < tracks.size(); ++i) {
      if (!errors[i].empty()) {
        finish(failure(tracks[i], errors[i]), 0);
        continue;
      }
      samples_ += std::ssize(clips[i].samples);
      tracks_.push_back(tracks[i]);
      clips_.push_back(std::move(clips[i]));
      if (samples_ >= batch_samples(engine_)) flush();
    }
  }

  void flush() {
    if (!clips_.empty()) separate(tracks_, clips_);
    tracks_.clear();
    clips_.clear();
    samples_ = 0;
  }

  const CorpusSummary& summary() const { return summary_; }

 private:
  static std::string naming(const Track& track, const std::string& cause) {
    return track.input.string() + ": " + cause;
  }

  static TrackReport failure(const Track& track, const std::string& error) {
    return {track.input, {}, {}, error};
  }

  /// Returns the error, if there is one.
  static std::string try_read(const Track& track, Audio& audio) {
    if (!track.problem.empty()) return naming(track, track.problem);
    try {
      audio = read_audio(track.input);
      check_audio_of(track.input, audio);
    } catch (const InputError& error) {
      return error.what();
    }
    return {};
  }

  /// A batch that fails is halved, until it fits the memory or the clip to blame stands alone.
  void separate(std::span<const Track> tracks, std::span<const Audio> clips) {
    std::vector<Separation> separations;
    std::string cause;
    try {
      separations = engine_.separate(clips, settings_);
    } catch (const InputError& error) {
      cause = error.what();
    } catch (const OutOfMemory& error) {
      cause = error.what();
    }
    if (cause.empty()) {
      write(tracks, clips, separations);
    } else if (const std::size_t half = clips.size() / 2; half > 0) {
      separate(tracks.first(half), clips.first(half));
      separate(tracks.subspan(half), clips.subspan(half));
    } else {
      finish(failure(tracks.front(), naming(tracks.front(), cause)), 0);
    }
  }

  void write(std::span<const Track> tracks, std::span<const Audio> clips,
             const std::vector<Separation>& separations) {
    std::vector<TrackReport> reports(tracks.size());
    std::vector<Directions> directions(tracks.size());
    for (std::size_t i = 0; plot_ && i < tracks.size(); ++i) {
      if (clips[i].channels == 2) directions[i] = find_directions(engine_, clips[i]);
    }
    engine_.state().workers.for_each(std::ssize(tracks), [&](Index i) {
      try {
        std::string picture;
        if (plot_) {
          Thumbnails thumbnails(clips[i].frames(), clips[i].sample_rate);
          thumbnails.add(clips[i], separations[i].stems);
          picture =
              draw_overview(tracks[i].name, thumbnails, separations[i], directions[i].histogram);
        }
        reports[i] = outputs_.write(tracks[i], separations[i], picture);
      } catch (const InputError& error) {
        reports[i] = failure(tracks[i], naming(tracks[i], error.what()));
      }
    });
    for (std::size_t i = 0; i < tracks.size(); ++i) finish(reports[i], clips[i].seconds());
  }

  void finish(const TrackReport& report, double seconds) {
    if (report.error.empty()) {
      ++summary_.done;
      summary_.audio_seconds += seconds;
    } else {
      ++summary_.failed;
    }
    if (report_) report_(report);
  }

  Engine& engine_;
  Settings settings_;
  bool plot_;
  const Outputs& outputs_;
  const std::function<void(const TrackReport&)>& report_;
  std::vector<Track> tracks_;
  std::vector<Audio> clips_;
  Index samples_ = 0;
  CorpusSummary summary_;
};

}  // namespace

CorpusSummary separate_corpus(Engine& engine, const CorpusJob& job,
                              const std::function<void(const TrackReport&)>& report) {
  const auto start = std::chrono::steady_clock::now();
  check_settings(job.settings);
  const std::vector<Track> tracks = find_tracks(job.inputs, job.output);
  const Outputs outputs(job, tracks);
  ReportPage page(job.output);
  const std::function<void(const TrackReport&)> note = [&](const TrackReport& track) {
    if (job.report) page.add(track);
    if (report) report(track);
  };
  CorpusRun run(engine, job, outputs, note);
  const std::size_t at_once = engine.state().workers.threads();
  for (std::size_t first = 0; first < tracks.size(); first += at_once) {
    run.read(std::span(tracks).subspan(first, std::min(at_once, tracks.size() - first)));
  }
  run.flush();
  if (job.report) {
    Draft draft;
    write_text(draft.add(job.output / "report.html"), page.html());
    draft.keep();
  }
  CorpusSummary summary = run.summary();
  summary.wall_seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  return summary;
}

}  // namespace unweave
