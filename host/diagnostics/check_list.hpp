// What the checks of single operations are built from.
#pragma once

#include "host/diagnostics/checks.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "kernels/backend.hpp"

namespace unweave::checks {

using Results = std::vector<Matrix>;

constexpr double kExact = 0;
constexpr double kOnePass = 1e-5;
constexpr double kIterated = 1e-4;

/// Just past a block of 128 in each direction, around a strip of 64, and smaller than any tile.
std::vector<Shape> ragged_shapes();
/// Uniform in [low, 1).
Batch random_batch(Backend& backend, const std::vector<Shape>& shapes, std::uint64_t seed,
                   float low = 0);
/// Random, but with a silent frame, an empty bin, and one item of nothing but zeros.
Batch spectrograms(Backend& backend, std::uint64_t seed, Index copies = 1);
Batch spectra_for(Backend& backend, const Batch& spectrograms);

/// Each value as a matrix of its own, so that it is judged by its own size.
Results one_each(const std::vector<double>& values);
Results download_all(Backend& backend, const std::vector<Batch>& batches);

class CheckList {
 public:
  void add(const std::string& name, double tolerance, const std::function<Results(Backend&)>& run);
  /// For an operation whose products may have reduced precision.
  void add_reducible(const std::string& name, double tolerance,
                     const std::function<Results(Backend&)>& run);
  /// For a check whose result is one batch.
  void add_batch(const std::string& name, double tolerance,
                 const std::function<Batch(Backend&)>& run);
  const std::vector<Check>& checks() const { return checks_; }

 private:
  std::vector<Check> checks_;
};

void add_factor_checks(CheckList& list);
void add_component_checks(CheckList& list);
void add_voice_checks(CheckList& list);
void add_stereo_checks(CheckList& list);
void add_array_checks(CheckList& list);
void add_ensemble_checks(CheckList& list);
void add_device_view_checks(CheckList& list);

}  // namespace unweave::checks
