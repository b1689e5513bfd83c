// The array operations from variances to images. kernels/arrays has their equations.
#include "kernels/arrays/demixing.hpp"

#include "kernels/arrays/beamforming.hpp"
#include "kernels/arrays/images.hpp"
#include "kernels/cpu/team.hpp"

namespace unweave::cpu {

void CpuBackend::variances_from(const Batch& magnitudes, Index classes, VarianceFloors floors) {
  bins::variances_from(Runner{*this}, magnitudes, classes, floors);
}

void CpuBackend::update_demixing(const Whitened& array, const DiagonalModel& model,
                                 bool with_loadings) {
  bins::update_demixing(Runner{*this}, array, model, with_loadings);
}

void CpuBackend::update_variances(const DiagonalModel& model) {
  bins::update_variances(Runner{*this}, model);
}

Batch CpuBackend::demixed_images(const Whitened& array, const DiagonalModel& model,
                                 IndexRange channels) {
  return bins::demixed_images(Runner{*this}, array, model, channels);
}

Batch CpuBackend::filtered_images(const Whitened& array, const Batch& masks, Index classes,
                                  VarianceFloors floors, IndexRange channels) {
  return bins::filtered_images(Runner{*this}, array, masks, classes, floors, channels);
}

Batch CpuBackend::beamform(const Whitened& array, const Batch& masks, const Beams& beams) {
  return bins::beamform(Runner{*this}, array, masks, beams);
}

}  // namespace unweave::cpu
