// Chooses between `bleed`, `array`, `spatial`, `lines`, `speech` and pooled NMF, once for each
// recording. The choice follows from the recording. Only the flags that mean nothing else make it.
#include <fmt/format.h>

#include "host/methods/bleed/bleed.hpp"
#include "host/methods/nmf/dictionary.hpp"
#include "host/methods/rooms/company.hpp"
#include "host/methods/rooms/lone_voice.hpp"
#include "host/methods/rooms/recognition.hpp"
#include "host/methods/scores/lines.hpp"
#include "host/methods/speech/speech_or_nmf.hpp"
#include "host/methods/stereo/by_direction.hpp"

namespace unweave {
namespace {

/// Names the method of its estimates, unless they have named another, and gives each recording's
/// reason.
Plan labelled(Plan plan, const std::string& method, const std::string& calibration,
              const Names& reasons) {
  plan.separate = [=, separate = plan.separate](const Mixtures& mixtures) {
    Estimates estimates = separate(mixtures);
    const Names of_clips = for_each_clip(reasons, mixtures);
    for (Index clip = 0; clip < mixtures.size(); ++clip) {
      // Whether it holds speech may not be known before its tables are read.
      estimates[clip].deferred.push_back(
          {{}, [=, reason = of_clips[clip]](auto, Estimate& own) {
             if (own.method.empty()) own.method = method;
             if (own.calibration.empty()) own.calibration = calibration;
             own.reason = reason + (own.reason.empty() ? "" : ", and ") + own.reason;
           }});
    }
    return estimates;
  };
  return plan;
}

/// Also says whether the blocks hold speech, for a method that does not look.
Plan listening(Plan plan) {
  plan.separate = [separate = plan.separate](const Mixtures& mixtures) {
    Estimates estimates = separate(mixtures);
    std::vector<Index> items;
    for (Index clip = 0; clip < mixtures.size(); ++clip) {
      for (const Index channel : estimates[clip].heard_at)
        items.push_back(clip * mixtures.channels + channel);
    }
    Mixtures two = mixtures.with_signals(mixtures.signals.select(items));
    two.channels = 2;
    const Batch features = voice_features(two);
    for (Index clip = 0; clip < mixtures.size(); ++clip) {
      estimates[clip].deferred.push_back(
          {{features.select({clip})}, [](std::span<const Matrix> rows, Estimate& own) {
             own.features.merge(content_of(rows[0]));
           }});
    }
    return estimates;
  };
  return plan;
}

class Auto {
 public:
  explicit Auto(Resolver& settings)
      : counts_(settings.given.sources == kCountSources),
        is_unasked_(counts_ || !settings.given.sources) {
    const Settings& given = settings.given;
    const bool wants_array = given.dereverb == true || given.remainder == "stem";
    const bool wants_model = !given.dictionaries.empty() || given.save_factors == true;
    if (wants_array || given.angles) {
      settings.reader = flag_ = given.dereverb == true ? "--dereverb"
                                : wants_array          ? "--remainder"
                                                       : "--angles";
    } else if (wants_model) {
      flag_ = given.dictionaries.empty() ? "--save-factors" : "--dictionary";
    }
    if (wants_array || (flag_.empty() && given.sources <= kMostTalkers))
      array_ = take_array(settings.add_candidate({"array"}));
    if (array_ && flag_.empty()) {
      Resolver& of_bleed = settings.add_candidate({"bleed"});
      of_bleed.take(&Settings::sources);
      bleed_.emplace(take_bleed(of_bleed)).has_images = true;
    }
    if (!is_unasked_ || settings.stem_count == StemCount::fixed)
      stem_count_ = array_ ? std::ssize(array_->planner().stems) : 0;
    if (flag_.empty() || flag_ == "--angles")
      spatial_ = take_spatial(settings.add_candidate({"spatial"}));
    if (wants_array || given.angles) {
      stems_ = array_ ? array_->planner().stems : spatial_ ? spatial_->planner().stems : Names();
      nmf_.footprint = masking_load(
          settings.candidates().front(), {.window = given.window, .hop = given.hop},
          spatial_ ? spatial_->sources() : std::max<Index>(given.sources.value_or(2), 2));
      return;
    }
    if (!given.dictionaries.empty()) settings.reader = "a dictionary";
    if (given.dictionaries.empty())
      settings.take(&Settings::angles);  // which admits --sources auto
    Resolver& of_nmf = settings.add_candidate({"nmf", "speech"});
    if (given.dictionaries.empty()) speech_ = take_speech_or_nmf(of_nmf);
    nmf_ = given.dictionaries.empty() ? speech_or_nmf(of_nmf, speech_)
                                      : with_dictionaries(of_nmf, kUpdates | kDivergence);
    stems_ = spatial_ ? spatial_->planner().stems : nmf_.stems;
    // Two instruments come apart better by their timbres.
    if (flag_.empty() && given.sources > 2 && given.sources <= kMostLines)
      lines_ = lines_planner(settings.add_candidate({"lines"}));
  }

  const Names& stems() const { return stems_; }
  Names further_stems() const { return array_ ? array_->planner().further_stems : Names(); }
  /// Whether nothing says that there are several sources.
  bool may_find_one() const { return is_unasked_ && flag_.empty(); }

  /// Only a first pass that shows a room makes the blocks as long as `array` needs them.
  Footprint footprint(AudioShape shape) const {
    Footprint own = spatial_ && shape.channels == 2
                        ? with_room_for_nmf(spatial_->planner().footprint(shape), shape)
                        : nmf_.footprint(shape);
    if (array_ && tries_array(shape))
      own.floats_per_frame =
          std::max(own.floats_per_frame, array_->footprint(shape).floats_per_frame);
    return own;
  }

  Plan plan(const FirstPass& pass) const {
    if (!array_ || !tries_array(pass.shape)) return plan_mixes(pass);
    const ByArray& array = *array_;
    const ChannelAnalyses analyses = array.analyze(pass, flag_);
    const Index channels = pass.shape.channels;
    if (!bleed_ || channels > kMostTalkers || stem_count_.value_or(channels) != channels)
      return plan_far(array, pass, analyses);
    const std::vector<std::optional<Stage>> stages = recognize_stages(pass, analyses);
    const auto is_close = [&](Index i) { return stages[i].has_value(); };
    return plan_apart(pass, is_close, [&](const std::vector<Index>& some) {
      if (!is_close(some.front()))
        return plan_far(array, pass.select(some), picked(analyses, some));
      std::vector<Stage> own;
      for (const std::optional<Stage>& stage : picked(stages, some))
        own.push_back(stage.value_or(Stage()));
      return labelled(
          plan_bleed(pass.shape, own, numbered_stems(channels), bleed_.value_or(BleedConfig())),
          "bleed", "bleed",
          {"its channels are like close microphones, each with a source of its own"});
    });
  }

 private:
  bool tries_array(AudioShape shape) const { return !flag_.empty() || may_be_a_room(shape); }

  Plan plan_far(const ByArray& array, const FirstPass& pass,
                const ChannelAnalyses& analyses) const {
    const Names reasons = flag_.empty()
                              ? signs_of_rooms(pass, analyses, spatial_ ? spatial_->sources() : 2)
                              : Names(pass.size(), flag_ + " asks for it");
    const auto is_room = [&](Index i) { return !reasons[i].empty(); };
    return plan_apart(pass, is_room, [&](const std::vector<Index>& some) {
      if (!is_room(some.front())) return plan_mixes(pass.select(some));
      return plan_rooms(array, pass.select(some), picked(analyses, some), picked(reasons, some));
    });
  }

  Plan plan_rooms(const ByArray& array, const FirstPass& pass, const ChannelAnalyses& analyses,
                  const Names& reasons) const {
    const std::vector<Seating> seatings = array.seat(pass, analyses);
    const std::vector<Company> company = may_find_one() ? company_in(pass, analyses, seatings)
                                                        : std::vector(pass.size(), Company::apart);
    const auto is_alone = [&](Index i) { return company[i] == Company::alone; };
    return plan_apart(pass, is_alone, [&](const std::vector<Index>& some) {
      if (is_alone(some.front()))
        return labelled({lone_voice()}, "speech", "", picked(reasons, some));
      Plan plan = array.plan(pass.select(some), picked(analyses, some), picked(seatings, some));
      plan.may_be_one_source = company[some.front()] == Company::doubtful;
      plan.separate = [separate = plan.separate,
                       own = picked(company, some)](const Mixtures& mixtures) {
        Estimates estimates = separate(mixtures);
        const std::vector<Company> of_clips = for_each_clip(own, mixtures);
        for (Index clip = 0; clip < mixtures.size(); ++clip)
          estimates[clip].has_several_sources = of_clips[clip] == Company::apart;
        return estimates;
      };
      return labelled(listening(plan), "array", "array", picked(reasons, some));
    });
  }

  Separator lone_voice() const {
    return [config = speech_](const Mixtures& mixtures) {
      Estimates estimates = voice_in_room(mixtures, config.model,
                                          kVoiceFraming.at(mixtures.sample_rate), config.strength);
      for (Estimate& estimate : estimates) {
        estimate.stems = numbered_stems(2);
        estimate.reason = "it holds one voice";
      }
      return estimates;
    };
  }

  Footprint with_room_for_nmf(Footprint own, AudioShape shape) const {
    own.floats_per_frame = std::max(own.floats_per_frame, nmf_.footprint(shape).floats_per_frame);
    return own;
  }

  /// Why a recording that is not tried as panned stereo goes to NMF.
  std::string reason_for_nmf(Index channels) const {
    if (channels == 1) return "it has 1 channel";
    if (channels > kMostMicrophones) return fmt::format("it has {} channels", channels);
    if (!array_) return (flag_.empty() ? "--sources" : flag_) + " asks for it";
    return "its channels are not like microphones in a room";
  }

  Plan plan_mixes(const FirstPass& pass) const {
    if (spatial_ && !flag_.empty())
      return plan_spatial(*spatial_, pass, spatial_->find_pannings(pass));
    if (!spatial_ || pass.shape.channels != 2)
      return plan_by_sound(pass, {reason_for_nmf(pass.shape.channels)}, {{}});
    const ByDirection& spatial = *spatial_;
    const std::vector<DirectionEstimate> found = estimate_directions(pass);
    Names obstacles;
    for (const DirectionEstimate& own : found) obstacles.push_back(own.obstacle(spatial.sources()));
    const auto is_panned = [&](Index i) { return obstacles[i].empty(); };
    return plan_apart(pass, is_panned, [&](const std::vector<Index>& some) {
      Pannings pannings;
      std::vector<std::vector<double>> histograms;
      for (const Index i : some) {
        if (is_panned(i)) pannings.push_back(spatial.choose_directions(found[i]));
        histograms.push_back(found[i].relative_histogram());
      }
      return pannings.empty()
                 ? plan_by_sound(pass.select(some), picked(obstacles, some), histograms)
                 : plan_spatial(spatial, pass.select(some), pannings);
    });
  }

  Plan plan_spatial(const ByDirection& spatial, const FirstPass& pass,
                    const Pannings& pannings) const {
    Names reasons;
    for (const MixingDirections& own : pannings)
      reasons.push_back(flag_.empty() ? fmt::format("it shows {} distinct directions", own.size())
                                      : flag_ + " asks for it");
    Plan plan = spatial.plan(pass, pannings);
    if (plan.footprint) plan.footprint = with_room_for_nmf(*plan.footprint, pass.shape);
    return labelled(listening(plan), "spatial", "spatial", reasons);
  }

  /// For recordings whose channels are of no help. `histograms` are those of the directions that
  /// were found, for pictures.
  Plan plan_by_sound(const FirstPass& pass, const Names& reasons,
                     const std::vector<std::vector<double>>& histograms) const {
    if (!lines_) return plan_nmf(pass, reasons, histograms);
    const Planner& lines = *lines_;
    const std::vector<bool> answers = are_in_lines(pass, std::ssize(lines.stems));
    const auto is_in_lines = [&](Index i) -> bool { return answers[i]; };
    return plan_apart(pass, is_in_lines, [&](const std::vector<Index>& some) {
      const auto own = [&](const auto& all) { return all.size() == 1 ? all : picked(all, some); };
      if (!is_in_lines(some.front()))
        return plan_nmf(pass.select(some), own(reasons), own(histograms));
      Plan plan = lines.plan(pass.select(some));
      plan.footprint = lines.footprint(pass.shape);
      return labelled(plan, "lines", lines.calibration,
                      {fmt::format("it is mostly {} held notes at once", lines.stems.size())});
    });
  }

  Plan plan_nmf(const FirstPass& pass, const Names& reasons,
                const std::vector<std::vector<double>>& histograms) const {
    Plan plan = nmf_.plan(pass);
    plan.separate = [=, separate = plan.separate, stems = nmf_.stems,
                     counts = counts_](const Mixtures& mixtures) {
      Estimates estimates = separate(mixtures);
      for (Index clip = 0; clip < mixtures.size(); ++clip) {
        estimates[clip].stems = stems;
        estimates[clip].histogram = histograms[histograms.size() == 1 ? 0 : clip];
        if (counts)
          estimates[clip].warnings.emplace_back(
              "only directions can be counted, so it has 2 stems");
      }
      return estimates;
    };
    return labelled(plan, "nmf", nmf_.calibration, reasons);
  }

  bool counts_;
  bool is_unasked_;                  ///< no number of sources was given
  std::string flag_;                 ///< that leaves only one candidate, if there is such a flag
  std::optional<Index> stem_count_;  ///< if the recording does not decide it
  std::optional<BleedConfig> bleed_;
  std::optional<ByArray> array_;
  std::optional<ByDirection> spatial_;
  std::optional<Planner> lines_;
  Planner nmf_;  ///< where another is asked for, only its footprint, which all blocks are cut by
  SpeechConfig speech_ = {};
  Names stems_;
};

Planner resolve(Resolver& settings) {
  const auto own = std::make_shared<const Auto>(settings);
  return {own->stems(),
          [own](AudioShape shape) { return own->footprint(shape); },
          [own](const FirstPass& pass) { return own->plan(pass); },
          "",
          own->further_stems(),
          own->may_find_one()};
}

}  // namespace

Method auto_method() {
  return {"auto",
          "bleed for close microphones, array for a room, spatial for panned stereo, speech for a "
          "voice, else NMF",
          resolve,
          {{"extrapolate=false restarts=2"},
           {"restarts=2", Trial::kSpoken},
           {"sources=3", Trial::kSpoken},
           {"sources=auto components=3 iterations=2", Trial::kPanned},
           {"components=4 iterations=4 restarts=1", Trial::kInRooms},
           {"window=128 iterations=2", Trial::kAtCloseMicrophones}},
          Guide::none,
          true};
}

}  // namespace unweave
