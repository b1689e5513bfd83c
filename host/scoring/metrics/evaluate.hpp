#pragma once

#include "host/io/audio/audio_source.hpp"
#include "kernels/workers.hpp"
#include "unweave/evaluate.hpp"

namespace unweave {

/// Throws UsageError.
void check_options(const EvaluationOptions& options);

/// Throws InputError, naming both, unless they have the same rate, channels and length.
void check_alike(AudioShape shape, const std::string& name, AudioShape other,
                 const std::string& other_name);

void add_note(Score& score, const std::string& note);

AudioSource sum_of(std::span<const NamedAudio> stems);
/// Throws InputError for one that is no audio, and names it by its role.
std::vector<NamedAudio> views_of(std::span<const Stem> stems, const std::string& role);

std::vector<Score> evaluate(const Workers& workers, std::span<const NamedAudio> references,
                            std::span<const NamedAudio> estimates, const EvaluationOptions& options,
                            const AudioSource* mixture);

}  // namespace unweave
