#include "host/core/calls.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/core/batch_limit.hpp"
#include "host/system/memory.hpp"
#include "unweave/error.hpp"

namespace unweave {

void naming_input(Index i, Index count, const std::string& noun,
                  const std::function<void()>& work) {
  try {
    work();
  } catch (const InputError& error) {
    if (count == 1) throw;
    throw InputError(noun + " " + std::to_string(i) + ": " + error.what());
  }
}

void check_each_input(Index count, const std::string& noun,
                      const std::function<void(Index)>& check) {
  for (Index i = 0; i < count; ++i) naming_input(i, count, noun, [&] { check(i); });
}

void check_shape(const std::string& name, const std::vector<Index>& shape,
                 const std::vector<Index>& wanted, const char* axes) {
  if (shape != wanted)
    throw InputError(fmt::format("the {} must be {} ({}), not {}", name, fmt::join(wanted, " × "),
                                 axes, fmt::join(shape, " × ")));
}

void in_batches(Engine::State& state, const std::vector<Index>& footprints,
                const std::function<void(IndexRange)>& work) {
  // One input is one batch whatever the budget, and reading that takes longer than a short STFT.
  BatchLimit limit(state, footprints.size() > 1 ? usable_memory() / 2 : 0);
  const auto checked_work = [&](IndexRange part) {
    state.backend->cancellation_point();
    work(part);
  };
  limit.run(footprints, checked_work);
}

void Staging::add(std::initializer_list<View<const float>*> inputs,
                  std::initializer_list<View<float>*> results) {
  std::ranges::copy_if(inputs, std::back_inserter(inputs_),
                       [](const auto* view) { return view->rows > 0; });
  for (View<float>* view : results) results_.emplace_back(view, *view);
}

void Staging::upload() {
  if (!copies_) return;
  std::vector<Matrix> matrices(inputs_.size());
  std::vector<Shape> shapes(results_.size());
  for (std::size_t i = 0; i < inputs_.size(); ++i) matrices[i] = matrix_of(*inputs_[i]);
  for (std::size_t i = 0; i < results_.size(); ++i)
    shapes[i] = {results_[i].second.rows, results_[i].second.cols};
  of_inputs_ = backend_.upload(matrices);
  of_results_ = backend_.zeros(shapes);
  for (Index i = 0; i < of_inputs_.size(); ++i) *inputs_[i] = of_inputs_.view<const float>(i);
  for (Index i = 0; i < of_results_.size(); ++i) *results_[i].first = of_results_.view<float>(i);
}

void Staging::download() {
  if (!copies_) return;
  backend_.inspect({of_results_}, [&](HostViews views) {
    for (std::size_t i = 0; i < views.size(); ++i) {
      for (Index r = 0; r < views[i].rows; ++r)
        std::copy_n(views[i].row(r), views[i].cols, results_[i].second.row(r));
    }
  });
}

std::function<void()> cancellation_by(std::function<bool()> keep_going) {
  return [keep_going = std::move(keep_going)] {
    if (keep_going && !keep_going()) throw Cancelled();
  };
}

}  // namespace unweave
