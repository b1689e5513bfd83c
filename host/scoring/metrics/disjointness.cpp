// Burred and Sikora's measures, and the scores of ideal masks. Norms are taken after synthesis,
// since the filter banks do not keep energy.
#include <fmt/format.h>

#include <bit>

#include "host/analysis/transforms/transform.hpp"
#include "host/core/arithmetic.hpp"
#include "host/core/backends.hpp"
#include "host/io/audio/read.hpp"
#include "host/io/audio/signals.hpp"
#include "host/scoring/metrics/distances.hpp"
#include "host/scoring/metrics/evaluate.hpp"
#include "host/scoring/metrics/layouts.hpp"
#include "host/scoring/metrics/stereo_ceiling.hpp"
#include "host/system/memory.hpp"
#include "host/system/names.hpp"
#include "unweave/analyze.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr Index kLongestPart = 1 << 19;
/// Over hundreds of parts, the allocator's holes would add over a third to the peak.
constexpr Index kMostKeptBetweenPasses = 128 * kMiB;

// Each source j gives two inputs and four outputs, with a signal for each channel. Y is the sum of
// the other sources, M = [|S| > |Y|] the binary mask, and R = |S|² / Σ_k |S_k|² the ratio mask.
enum Input { kY, kS, kInputs };
enum Output { kMY, kMS, kRY, kRS, kOutputs };

/// Signals in a row: for each source, `kinds` of `kinds_each`, channel by channel.
std::vector<Index> pick(Index sources, Index kinds_each, const std::vector<Index>& kinds,
                        Index channels) {
  std::vector<Index> items;
  for (Index j = 0; j < sources; ++j) {
    for (const Index kind : kinds) {
      for (Index c = 0; c < channels; ++c) items.push_back((j * kinds_each + kind) * channels + c);
    }
  }
  return items;
}

/// The inputs for some of the sources. After them comes the S of each of the others, which only the
/// ratio mask needs.
struct Pass {
  std::vector<Matrix> inputs;
  Index sources;
  Index channels;

  std::vector<Index> every_s() const {
    std::vector<Index> items = pick(sources, kInputs, {kS}, channels);
    for (Index i = sources * kInputs * channels; i < std::ssize(inputs); ++i) items.push_back(i);
    return items;
  }
};

std::vector<Matrix> mask_in_time(const Pass& pass) {
  const auto& [inputs, sources, channels] = pass;
  const Index length = inputs.front().cols;
  Eigen::ArrayXXf powers = Eigen::ArrayXXf::Zero(length, std::ssize(inputs) / channels);
  Eigen::ArrayXf total = Eigen::ArrayXf::Constant(length, kTiny);
  for (Index i = 0; i < std::ssize(inputs); ++i)
    powers.col(i / channels) += Eigen::ArrayXf::Map(inputs[i].row(0), length).square();
  for (const Index item : pass.every_s()) {
    if (item % channels == 0) total += powers.col(item / channels);
  }
  std::vector<Matrix> outputs;
  for (const Index item : pick(sources, kInputs, {kY, kS, kY, kS}, channels)) {
    const Index first = item / channels / kInputs * kInputs;
    const bool binary = std::ssize(outputs) / channels % kOutputs < kRY;
    auto output = Eigen::ArrayXf::Map(outputs.emplace_back(inputs[item]).row(0), length);
    if (binary) output *= (powers.col(first + kS) > powers.col(first + kY)).cast<float>();
    if (!binary) output *= powers.col(first + kS) / total;
  }
  return outputs;
}

std::vector<Matrix> mask_in(Backend& backend, const TransformChoice& transform, int sample_rate,
                            const Pass& pass) {
  const Index sources = pass.sources;
  const Index channels = pass.channels;
  const auto of_kinds = [&](const Batch& x, const std::vector<Index>& kinds) {
    return x.select(pick(sources, kInputs, kinds, channels));
  };
  const auto masked = [&](const Batch& x) {
    const Batch binary = backend.magnitudes(of_kinds(x, {kY, kS}), channels);
    backend.make_masks(binary, kInputs, {.binary = true});
    const Batch ratios = backend.magnitudes(x.select(pass.every_s()), channels);
    backend.make_masks(ratios, ratios.size(), {.exponent = 2});
    const Batch masks =
        interleaved(backend, {binary.every(kInputs, kS), ratios.select(pick(sources, 1, {0}, 1))});
    return backend.apply_masks(of_kinds(x, {kY, kS, kY, kS}), masks.repeat(kInputs * channels));
  };
  // CP1 has one basis, in which the mixture is sparsest.
  const auto size_of_mixture = [&](const Batch& x) {
    const Batch mixture = copy_of(backend, x.select(pick(1, kInputs, {kY}, channels)));
    add_to(backend, mixture, x.select(pick(1, kInputs, {kS}, channels)));
    return backend.magnitudes(mixture, channels);
  };
  // CP2 has one for each source, in which it overlaps least with the others.
  const auto overlap = [&](const Batch& x) {
    const Batch sizes = backend.magnitudes(of_kinds(x, {kY, kS}), channels);
    return backend.hadamard(sizes.every(kInputs, kY), sizes.every(kInputs, kS));
  };
  const Edit edit = transform.name == "cp2" ? Edit{masked, overlap} : Edit{masked, size_of_mixture};
  return backend.download(transform.at(sample_rate)(
      backend, backend.upload(pass.inputs), edit,
      std::vector<Shape>(sources * kOutputs * channels, {1, pass.inputs.front().cols})));
}

/// The inner products of one source's inputs and outputs, from which every measure follows.
using Products = Eigen::Matrix<double, int{kInputs} + kOutputs, int{kInputs} + kOutputs>;

void add_products(std::span<Products> products, const std::vector<Matrix>& inputs,
                  const std::vector<Matrix>& outputs, Index channels) {
  const Index length = inputs.front().cols;
  Eigen::Matrix<double, Eigen::Dynamic, Products::ColsAtCompileTime> signals(length,
                                                                             products[0].cols());
  for (Index j = 0; j < std::ssize(products); ++j) {
    for (Index c = 0; c < channels; ++c) {
      for (Index k = 0; k < signals.cols(); ++k) {
        const Matrix& signal = k < kInputs ? inputs[(j * kInputs + k) * channels + c]
                                           : outputs[(j * kOutputs + k - kInputs) * channels + c];
        signals.col(k) = Eigen::VectorXf::Map(signal.row(0), length).cast<double>();
      }
      products[j] += signals.transpose().lazyProduct(signals);
    }
  }
}

void add_measures(Disjointness& result, const Products& p, double weight) {
  const double energy = p(kS, kS);
  // Of the sum of the signals at `first` and the next.
  const auto match = [&](Index first) {
    return Match{energy, p.row(kS).segment(first, 2).sum(), p.block(first, first, 2, 2).sum()};
  };
  const Index binary = int{kInputs} + kMY;
  const Index ratio = int{kInputs} + kRY;
  const double leaked = p(binary, binary);
  const double kept = p(binary + 1, binary + 1);
  result.wdo += weight * 100 * (kept - leaked) / energy;
  result.psr += weight * 100 * kept / energy;
  result.sir += weight * ratio_db(kept, leaked);
  result.binary_sdr += weight * match(binary).sdr();
  result.binary_gain += weight * (match(binary).si_sdr() - match(kY).si_sdr());
  result.ratio_sdr += weight * match(ratio).sdr();
  result.ratio_gain += weight * (match(ratio).si_sdr() - match(kY).si_sdr());
}

Pass pass_of(const std::vector<AudioSource>& sources, IndexRange own, IndexRange frames,
             double level) {
  const Index channels = sources.front().shape.channels;
  const Index others = std::ssize(sources) - own.count;
  Pass pass{std::vector((own.count * kInputs + others) * channels, Matrix(1, frames.count)),
            own.count, channels};
  for (Index k = 0, next_other = own.count * kInputs; k < std::ssize(sources); ++k) {
    const Audio source = sources[k].read(frames);
    const auto add_to_input = [&](Index input) {
      for (Index c = 0; c < channels; ++c) {
        Eigen::ArrayXf::Map(pass.inputs[input * channels + c].row(0), frames.count) +=
            excerpt_of(source).row(c).transpose() / static_cast<float>(level);
      }
    };
    for (Index j = 0; j < own.count; ++j)
      add_to_input(j * kInputs + (own.first + j == k ? kS : kY));
    if (k < own.first || k >= own.end()) add_to_input(next_other++);
  }
  return pass;
}

/// As many as fit a bound on the memory. Each pass transforms the other sources again.
Index sources_in_a_pass(Index sources, Index channels, Index frames) {
  constexpr Index kMostSamples = 12 * kLongestPart;
  constexpr Index kFurtherSignals = Index{kInputs} + kOutputs - 1;
  return std::clamp<Index>((kMostSamples / (channels * frames) - sources) / kFurtherSignals, 1,
                           sources);
}

std::vector<IndexRange> parts_of(Index frames) {
  const Index count = ceil_div(frames, kLongestPart);
  std::vector<IndexRange> parts;
  for (Index part = 0; part < count; ++part) {
    const Index start = part * frames / count;
    parts.push_back({start, (part + 1) * frames / count - start});
  }
  return parts;
}

Disjointness measure(Backend& backend, const std::vector<AudioSource>& sources, double level,
                     const std::string& transform, Index size) {
  const AudioShape first = sources.front().shape;
  const Index count = std::ssize(sources);
  const TransformChoice choice{transform, {.window = size}, size / 2 + 1};

  std::vector<Products> products(count, Products::Zero());
  const std::vector<IndexRange> parts = parts_of(first.frames);
  for (const IndexRange part : parts) {
    const Index step = sources_in_a_pass(count, first.channels, part.count);
    for (Index j = 0; j < count; j += step) {
      trim_memory_above(kMostKeptBetweenPasses);
      const IndexRange own = IndexRange{j, step}.within({0, count});
      const Pass pass = pass_of(sources, own, part, level);
      add_products(std::span(products).subspan(own.first, own.count), pass.inputs,
                   transform == "time" ? mask_in_time(pass)
                                       : mask_in(backend, choice, first.sample_rate, pass),
                   first.channels);
    }
  }
  Disjointness result{"", transform, size};
  for (const Products& of_source : products) add_measures(result, of_source, 1.0 / count);
  if (transform == "stft" && first.channels == 2) {
    add_stereo_ceiling(result, backend, choice.at(first.sample_rate), sources, level, parts);
  }
  return result;
}

std::string shortage_of(const TrackFiles& files) {
  constexpr double kBytesPerSample = 40;  // a signal, its coefficients and its masks
  const AudioShape shape = measure_audio(files.stems.front().path);
  const Index frames = std::min(shape.frames, kLongestPart);
  const Index stems = std::ssize(files.stems);
  const Index samples =
      frames * shape.channels * (stems + 5 * sources_in_a_pass(stems, shape.channels, frames));
  return out_of_memory(kBytesPerSample * static_cast<double>(samples));
}

void check_options(const DisjointnessOptions& options) {
  std::vector<std::string> known = transform_names();
  known.insert(known.begin(), "time");
  for (const std::string& name : options.transforms)
    index_of_choice(known, name, "each of --transforms");
  const bool has_bank = contains(options.transforms, "erb") || contains(options.transforms, "bark");
  const Index most = has_bank ? 8192 : 65536;
  for (const Index size : options.sizes) {
    if (size < 16 || size > most || size % 4 != 0)
      throw UsageError(
          fmt::format("each of --sizes must be a multiple of 4 from 16 to {}, not {}", most, size));
  }
}

std::vector<Disjointness> measure_all(Engine& engine, const std::vector<NamedAudio>& stems,
                                      const DisjointnessOptions& options) {
  double level = 0;
  std::vector<AudioSource> sources;
  for (const NamedAudio& stem : stems) {
    check_alike(stem.audio.shape, stem.name, stems.front().audio.shape, stems.front().name);
    const float peak = stem.audio.peak();
    if (peak == 0) continue;
    sources.push_back(stem.audio);
    level = std::max(level, level_of_peak(peak));
  }
  if (sources.size() < 2) throw InputError("it takes two stems that are not silent");
  std::vector<Index> sizes = options.sizes;
  if (sizes.empty()) {
    const auto least =
        std::clamp<Index>(std::bit_floor(sources[0].shape.sample_rate * 3U / 64), 16, 1024);
    sizes = {least, 2 * least, 4 * least, 8 * least};
  }
  // Arrays of ever other sizes would pile up.
  Backend& backend = *engine.state().backend;
  backend.keep_freed_memory(false);
  const std::shared_ptr<void> restore(nullptr, [&](void*) { backend.keep_freed_memory(true); });
  std::vector<Disjointness> results;
  for (const std::string& transform : options.transforms) {
    for (const Index size : transform == "time" ? std::vector<Index>{1} : sizes)
      results.push_back(measure(backend, sources, level, transform, size));
  }
  return results;
}

}  // namespace

std::vector<Disjointness> measure_disjointness(Engine& engine, std::span<const Stem> stems,
                                               const DisjointnessOptions& options) {
  check_options(options);
  return measure_all(engine, views_of(stems, ""), options);
}

void measure_disjointness(Engine& engine, const std::filesystem::path& references,
                          const DisjointnessOptions& options,
                          const std::function<void(const TrackDisjointness&)>& report) {
  check_options(options);
  for (const auto& [track, files] : find_references(references)) {
    TrackDisjointness outcome;
    try {
      outcome.results = measure_all(engine, read_stems(files.stems), options);
    } catch (const InputError& error) {
      outcome.error = (references / track).string() + ": " + error.what();
    } catch (const OutOfMemory&) {
      outcome.error = (references / track).string() + ": " + shortage_of(files);
    } catch (const std::bad_alloc&) {
      outcome.error = (references / track).string() + ": " + shortage_of(files);
    }
    const std::string folder = track_label(references, track);
    // The stems that are separated from a mixture.wav do lie in a folder of that name.
    const bool holds_tracks =
        contains({"s1", "s2"}, folder) || (names_a_mixture(folder) && folder != "mixture");
    if (track.empty() && holds_tracks) {
      outcome.warning = "the files in " + references.string() +
                        " are taken as the stems of one track; name the folder above it, or stereo "
                        "files for their angles";
    }
    for (Disjointness& result : outcome.results) result.track = folder;
    report(outcome);
  }
}

}  // namespace unweave
