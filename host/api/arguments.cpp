#include "host/api/arguments.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <numeric>

namespace unweave {

void on_stream(Engine& engine, StreamHandle stream, std::initializer_list<const void*> arrays,
               const std::function<void()>& work) {
  Backend& backend = *engine.state().backend;
  backend.follow(stream, arrays);
  std::exception_ptr failure;
  try {
    work();
  } catch (const std::bad_alloc&) {
    failure = std::make_exception_ptr(OutOfMemory("out of memory"));
  } catch (...) {
    failure = std::current_exception();
  }
  // Queued work may still use the arrays, which the caller is about to free.
  try {
    backend.hand_back(stream);
  } catch (const BackendError&) {
    if (!failure) throw;
  }
  if (failure) std::rethrow_exception(failure);
}

void check_matrix(const Array& matrix) {
  if (matrix.shape.size() != 2 || matrix.shape[0] < 1 || matrix.shape[1] < 1)
    throw InputError("the matrix must have two axes, and not be empty");
}

void check_array(const std::string& name, const Array& array, const std::vector<Index>& shape,
                 const char* axes, const Array& weights) {
  check_shape(name, array.shape, shape, axes);
  if (std::accumulate(shape.begin(), shape.end(), 1.0, std::multiplies()) !=
      static_cast<double>(array.values.size()))
    throw InputError(fmt::format("the {} cannot be {} with {} values", name,
                                 fmt::join(shape, " × "), array.values.size()));
  for (std::size_t i = 0; i < array.values.size(); ++i) {
    const float value = array.values[i];
    if (!(value >= 0 && value < INFINITY) && (weights.shape.empty() || weights.values[i] > 0))
      throw InputError(
          fmt::format("the {} must be finite and not negative, but one value is {}", name, value));
  }
}

}  // namespace unweave
