// Work on arrays where they lie: in the GPU's memory for a CUDA engine, and in the host's for the
// others. Only summaries of them, such as levels and costs, come to the host.
//
// On a GPU, each call takes its place in the caller's stream: it begins after all that the stream
// holds, and the stream's later work begins after it, also if it throws. Results may not be written
// yet when it returns, so the host and other streams must wait for that stream.
#pragma once

#include <complex>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "unweave/engine.hpp"
#include "unweave/factorize.hpp"
#include "unweave/spectrum.hpp"

namespace unweave {

/// The caller's memory, in row-major order with no gaps. Results must not overlap inputs.
template <class T>
struct TensorSpan {
  T* data = nullptr;
  std::vector<std::int64_t> shape = {};
};

/// A cudaStream_t of the engine's GPU. Null is its legacy default stream. The CPU reads none.
using StreamHandle = void*;

/// What "gss" or "refine" must be told. Either one implies its method.
struct TensorGuides {
  std::vector<std::vector<Turn>> turns = {};  ///< of each clip
  std::vector<std::string> names = {};        ///< of another separator's stems
  TensorSpan<const float> estimates = {};     ///< clips × names × any channels × frames
};

/// A padded batch.
struct Waveforms {
  TensorSpan<const float> samples;         ///< clips × channels × frames
  std::vector<int> sample_rates;           ///< one for all, or one for each clip
  std::vector<std::int64_t> lengths = {};  ///< of each clip, if not all fill their frames
  TensorGuides guides = {};
};

/// Every stem that the settings can give, in order: with turns, the speakers of all the clips, and
/// with names, those and "remainder". Throws UsageError.
std::vector<std::string> stem_names(const Settings& settings, const TensorGuides& guides = {});

/// As Engine::separate, separate_speakers or refine. `stems` is clips × stem_names × channels ×
/// frames, with the picked channels if some are, and with one for "gss". It is 0 past each length,
/// and for the stems that a clip lacks. The results name those that it has, and hold no samples.
/// "gss" ranks the microphones on the host, and so downloads their samples.
std::vector<Separation> separate_into(Engine& engine, const Waveforms& mixtures,
                                      const TensorSpan<float>& stems, const Settings& settings = {},
                                      StreamHandle stream = nullptr);

/// The frames of the spectrum of so many samples. Throws UsageError.
std::int64_t stft_frames(std::int64_t length, const StftOptions& options = {});

/// As `stft`, from signals × length to signals × stft_frames × bins. Neither this nor its inverse
/// makes the host wait, so they pass NaN on where `stft` refuses it.
void stft_into(Engine& engine, const TensorSpan<const float>& signals,
               const TensorSpan<std::complex<float>>& spectra, const StftOptions& options = {},
               StreamHandle stream = nullptr);
void istft_into(Engine& engine, const TensorSpan<const std::complex<float>>& spectra,
                const TensorSpan<float>& signals, const StftOptions& options = {},
                StreamHandle stream = nullptr);

/// As FactorProblem, with a first axis for the problems. One without a shape is not given.
struct FactorTensors {
  TensorSpan<const float> matrices;
  TensorSpan<const float> weights = {};
  TensorSpan<const float> templates = {};
  TensorSpan<const float> activations = {};
};

/// As `factorize`. The results hold only the costs.
std::vector<Factors> factorize_into(Engine& engine, const FactorTensors& problems,
                                    const TensorSpan<float>& templates,
                                    const TensorSpan<float>& activations,
                                    const FactorOptions& options = {},
                                    StreamHandle stream = nullptr);

}  // namespace unweave
