#include "host/methods/meetings/speaker_activity.hpp"

#include <cmath>

namespace unweave {
namespace {

/// 1 up to an SNR of 20 dB. In a quieter room, a class with that weight would have no noise to
/// model, and would take a part of the loudest speaker.
float weight_of_noise(double snr) {
  return static_cast<float>(std::clamp(100 / snr, 0.1, 1.0));
}

}  // namespace

SpeakerActivity::SpeakerActivity(const Meeting& meeting, Block place, const Framing& framing)
    : of_noise_(weight_of_noise(meeting.ranking.snr)),
      place_(place),
      hop_(framing.hop),
      frames_(framing.frames(place.context.count)),
      edge_(framing.size() / 4),
      margin_(std::max(meeting.config.margin_frames(meeting.shape.sample_rate) - framing.size() / 2,
                       edge_)) {
  for (const Speech& turn : meeting.written) {
    if (turn.frames.widened(margin_ + framing.size()).within(place.output).count > 0)
      add(turn, written_);
  }
  sources = std::ssize(speakers);
  for (const Speech& turn : meeting.turns) add(turn, turns_);
}

Matrix SpeakerActivity::activity(float in_margins) const {
  Matrix rows(classes(), frames_);
  std::fill_n(rows.row(classes() - 1), frames_, of_noise_);
  mark(rows, turns_, margin_, in_margins);
  mark(rows, turns_, edge_, 1);
  return rows;
}

Matrix SpeakerActivity::floors(float least) const {
  Matrix rows(sources, frames_);
  mark(rows, written_, edge_, least);
  return rows;
}

std::vector<Beam> SpeakerActivity::beams(const std::vector<Index>& references) const {
  Matrix rows(sources, frames_);
  mark(rows, written_, margin_, 1);
  std::vector<Beam> all;
  for (Index k = 0; k < sources; ++k) {
    for (Index t = 0; t < frames_; ++t) {
      if (rows(k, t) == 0) continue;
      if (t == 0 || rows(k, t - 1) == 0) all.push_back({k, {t, 0}, references[k]});
      ++all.back().frames.count;
    }
  }
  return all;
}

IndexRange SpeakerActivity::around(IndexRange samples, Index pad) const {
  const IndexRange own = samples.widened(pad).within(place_.context);
  if (own.count == 0) return {};
  const auto nearest = [&](Index sample) {
    return (sample - place_.context.first + hop_ / 2) / hop_;
  };
  return IndexRange{nearest(own.first), nearest(own.end()) + 1 - nearest(own.first)}.within(
      {0, frames_});
}

void SpeakerActivity::add(const Speech& turn, std::vector<Speech>& turns) {
  if (around(turn.frames, margin_).count == 0) return;
  const Index k = std::ranges::find(speakers, turn.speaker) - speakers.begin();
  if (k == std::ssize(speakers)) speakers.push_back(turn.speaker);
  turns.push_back({k, turn.frames});
}

void SpeakerActivity::mark(Matrix& rows, const std::vector<Speech>& turns, Index pad,
                           float value) const {
  for (const Speech& turn : turns) {
    const IndexRange own = around(turn.frames, pad);
    std::fill_n(rows.row(turn.speaker) + own.first, own.count, value);
  }
}

}  // namespace unweave
