// Work on a caller's arrays, from single operations to the public calls.
#include "host/core/backends.hpp"
#include "host/diagnostics/check_list.hpp"
#include "host/diagnostics/device_array.hpp"
#include "host/diagnostics/synthetic_room.hpp"

namespace unweave {
namespace {

using namespace checks;

constexpr int kRate = 4000;

std::vector<float> noise(Index count, std::uint64_t seed, float low = 0) {
  return random_matrices({{1, count}}, seed, low).front().values;
}

Results moments_and_copies(Backend& backend) {
  const DeviceArray values(backend, {3, 3100}, noise(9300, 1, -1));
  const DeviceArray mask(backend, {3, 3100}, noise(9300, 2, -1));
  const DeviceArray out(backend, {3, 3100});
  const View<const float> whole{values.data(), 3, 3100, 3100};
  const std::vector<DeviceView> items = {
      {whole}, {whole, mask.data()}, {{whole.data + 1, 2, 33, 3100}}, {{whole.data, 1, 1, 1}}};
  std::vector<double> figures;
  for (const Moments& own : backend.moments(items))
    figures.insert(figures.end(), {own.count, own.negatives, own.sum, own.squares, own.peak});
  Results results = one_each(figures);
  const Batch copies = backend.copy_in(items, {1, 0.3, -2, 1e20});
  std::ranges::move(backend.download(copies), std::back_inserter(results));
  backend.copy_out(copies.select({2, 3}), {0.7, 1e-20},
                   {{out.data() + 3, 2, 33, 3100}, {out.data() + 9299, 1, 1, 1}});
  results.push_back(out.read());
  return results;
}

Results steps(Backend& backend) {
  std::vector<Matrix> signals =
      random_matrices({{1, 700}, {1, 700}, {1, 1}, {1, 1}, {1, 16'500}, {1, 16'500}}, 1, -1);
  for (float& sample : signals[0].values) sample = std::clamp(sample, -0.5F, 0.5F);
  std::fill_n(signals[1].row(0) + 200, 400, 0.25F);
  std::vector<double> figures;
  for (const Steps& own : backend.measure_steps(backend.upload(signals), 2)) {
    for (const auto& row : own.products) figures.insert(figures.end(), row.begin(), row.end());
    for (const auto& of_channel : own.summaries) {
      for (const auto& [squares, peak, flat] : of_channel)
        figures.insert(figures.end(), {squares, peak, static_cast<double>(flat)});
    }
  }
  return one_each(figures);
}

Check stems_check(const std::string& name, const std::string& text,
                  const std::function<std::vector<Audio>()>& clips) {
  return {"tensors: " + name, kStemTolerance,
          [=](Engine& engine) {
            return Results{separate_as_tensors(engine, clips(), settings_of(text)).stems};
          },
          kReducedTolerance};
}

Results transforms(Engine& engine) {
  Backend& backend = *engine.state().backend;
  const StftOptions options{64, 24};
  const std::vector<Index> shape = {2, stft_frames(500, options), 33};
  const DeviceArray signals(backend, {2, 500}, noise(1000, 1, -1));
  const DeviceArray spectra(backend, {shape[0], shape[1], shape[2], 2});
  const DeviceArray again(backend, {2, 490});
  auto* values = reinterpret_cast<std::complex<float>*>(spectra.data());
  stft_into(engine, signals.input(), {values, shape}, options);
  istft_into(engine, {values, shape}, again.output(), options);
  return {spectra.read(), again.read()};
}

Results factors(Engine& engine) {
  Backend& backend = *engine.state().backend;
  const DeviceArray matrices(backend, {2, 40, 19}, noise(1520, 1));
  const DeviceArray starts(backend, {2, 1, 2, 19}, noise(76, 2));
  const DeviceArray templates(backend, {2, 3, 2, 19});
  const DeviceArray activations(backend, {2, 3, 1, 40});
  factorize_into(engine, {matrices.input(), matrices.input(), starts.input()}, templates.output(),
                 activations.output(),
                 {.components = 3, .lags = 2, .iterations = 3, .fix_templates = true});
  return {templates.read(), activations.read()};
}

}  // namespace

void checks::add_device_view_checks(CheckList& list) {
  list.add("a caller's arrays: moments and copies", kOnePass, moments_and_copies);
  list.add("steps between samples", kOnePass, steps);
}

std::vector<Check> tensor_checks() {
  return {stems_check(
              "one channel", "method=nmf window=256 iterations=10 components=4 restarts=1",
              [] {
                return std::vector{synthetic_mixture(kRate, 2000), synthetic_mixture(kRate, 3000)};
              }),
          stems_check("a room", "method=auxiva iterations=3 window=128",
                      [] { return std::vector{synthetic_room(kRate, 2000, 2, 2).mixture}; }),
          {"tensors: stft and istft", kOnePass, transforms},
          {"tensors: factorize", kIterated, factors, kReducedTolerance}};
}

}  // namespace unweave
