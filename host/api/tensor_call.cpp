#include "host/api/tensor_call.hpp"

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

}  // namespace unweave
