// What the calls on a caller's arrays and tensors share.
#pragma once

#include <functional>
#include <initializer_list>

#include "host/core/calls.hpp"
#include "unweave/error.hpp"
#include "unweave/tensors.hpp"

namespace unweave {

/// Runs `work` in its place in the caller's stream.
void on_stream(Engine& engine, StreamHandle stream, std::initializer_list<const void*> arrays,
               const std::function<void()>& work);

/// Throws InputError unless it has two axes, and is not empty.
void check_matrix(const Array& matrix);
/// Throws InputError unless it has that shape, and values that are finite and not negative. An
/// element of weight 0 may hold anything, such as NaN for one that is missing.
void check_array(const std::string& name, const Array& array, const std::vector<Index>& shape,
                 const char* axes, const Array& weights = {});

/// Throws InputError unless the tensor has so many axes, and is not empty.
template <class T>
void check_axes(const std::string& name, const TensorSpan<T>& tensor, std::size_t count,
                const char* axes) {
  const bool is_filled = std::ranges::all_of(tensor.shape, [](Index size) { return size > 0; });
  if (tensor.data == nullptr || tensor.shape.size() != count || !is_filled)
    throw InputError("the " + name + " must be " + axes + ", and not be empty");
}

/// Throws InputError unless it has that shape.
template <class T>
void check_tensor(const std::string& name, const TensorSpan<T>& tensor,
                  const std::vector<Index>& shape, const char* axes) {
  check_shape(name, tensor.shape, shape, axes);
  check_axes(name, tensor, shape.size(), axes);
}

/// Matrix number `i` of those with that shape which lie one after another.
template <class T>
View<T> matrix_at(T* data, Index i, Shape shape) {
  return {data + i * shape.rows * shape.cols, shape.rows, shape.cols, shape.cols};
}

}  // namespace unweave
