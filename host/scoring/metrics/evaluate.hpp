#pragma once

#include "kernels/workers.hpp"
#include "unweave/evaluate.hpp"

namespace unweave {

/// Throws UsageError.
void check_options(const EvaluationOptions& options);

/// Throws InputError, naming both, unless they have the same rate, channels and length.
void check_alike(const Audio& audio, const std::string& name, const Audio& other,
                 const std::string& other_name);

void add_note(Score& score, const std::string& note);

Audio sum_of(std::span<const Stem> stems);

std::vector<Score> evaluate(const Workers& workers, std::span<const Stem> references,
                            std::span<const Stem> estimates, const EvaluationOptions& options,
                            const Audio* mixture);

}  // namespace unweave
