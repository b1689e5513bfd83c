#include "kernels/reference/backend.hpp"
#include "kernels/reference/dft.hpp"

namespace unweave::reference {

Batch ReferenceBackend::split_bands(const Batch& spectra, const BinMap& bands, Index size) {
  const Dft inverse_dft(size, +1);
  Batch result = zeros(band_shapes(spectra, bands, size));
  for (Index i = 0; i < result.size(); ++i) {
    for (Index row = 0; row < result.shape(i).rows; ++row) {
      const Index b = row % bands.outputs();
      std::vector<Complex> band(size);
      for (Index j = 0; j < bands.starts[b + 1] - bands.starts[b]; ++j) {
        band[j] = double{bands.weights[bands.starts[b] + j]} *
                  bin_at(at(spectra, i), row / bands.outputs(), bands.first[b] + j);
      }
      band = inverse_dft(band);
      for (Index m = 0; m < size; ++m)
        bin_at(at(result, i), row, m) = band[m] / static_cast<double>(size);
    }
  }
  return result;
}

void ReferenceBackend::join_bands(const Batch& coefficients, const BinMap& bands,
                                  const Batch& spectra) {
  const Index size = coefficients.shape(0).cols / 2;
  const Dft dft(size, -1);
  for (Index i = 0; i < spectra.size(); ++i) {
    const auto out = at(spectra, i);
    for (Index row = 0; row < coefficients.shape(i).rows; ++row) {
      const Index t = row / bands.outputs();
      const Index b = row % bands.outputs();
      const Complex* samples = &bin_at(at(coefficients, i), row, 0);
      const std::vector<Complex> band = dft({samples, samples + size});
      for (Index j = 0; j < bands.starts[b + 1] - bands.starts[b]; ++j)
        bin_at(out, t, bands.first[b] + j) += double{bands.weights[bands.starts[b] + j]} * band[j];
      out(t, 1) = out(t, out.cols - 1) = 0;
    }
  }
}

}  // namespace unweave::reference
