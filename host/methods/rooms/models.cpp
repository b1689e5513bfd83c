#include "host/methods/rooms/models.hpp"

#include "host/core/arithmetic.hpp"
#include "kernels/random.hpp"

namespace unweave {

Matrix circular_loadings(Index classes, Index dimensions, float elsewhere) {
  Matrix loadings(classes, dimensions);
  for (Index k = 0; k < classes; ++k) {
    for (Index m = 0; m < dimensions; ++m) loadings(k, m) = m % classes == k ? 1 : elsewhere;
  }
  return loadings;
}

DiagonalModel principal_model(Backend& backend, const Whitened& array, const Matrix& loadings) {
  const Index size = array.dimensions;
  Matrix identity(1, 2 * size * size);
  for (Index m = 0; m < size; ++m) identity(0, 2 * m * (size + 1)) = 1;
  const Batch identities =
      backend.upload({identity}).repeat(array.size()).broadcast_to(array.colouring);
  return {copy_of(backend, identities), copy_of(backend, identities),
          backend.upload(std::vector(array.size(), loadings)),
          backend.zeros(array.by_bin_shapes(size))};
}

void start_at_microphones(Backend& backend, const Whitened& array, DiagonalModel& model) {
  if (array.dimensions < array.channels) return;
  model.demixing = copy_of(backend, array.colouring);
  model.mixing = copy_of(backend, array.whitening);
}

void add_random_factors(Backend& backend, DiagonalModel& model, Index components,
                        std::uint64_t seed) {
  constexpr float kMeanOfProduct = 0.3F;
  const Index terms = model.classes() * components;
  const auto seeds = [&](int stream) {
    return std::vector(model.size(), derive_seed(seed, stream));
  };
  model.templates = scaled(backend, backend.random(with_cols(model.demixing, terms), seeds(0)),
                           1 / (kMeanOfProduct * static_cast<float>(components)));
  model.activations = backend.random(with_rows(model.powers, terms), seeds(1));
}

}  // namespace unweave
