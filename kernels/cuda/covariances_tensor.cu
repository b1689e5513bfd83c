// Clustering and demixing under reduced precision. kernels/arrays has their equations.
#include "kernels/arrays/clustering.hpp"
#include "kernels/arrays/demixing.hpp"
#include "kernels/cuda/team.cuh"

namespace unweave::cuda {

void cluster_on_tensor_cores(Context& context, const Whitened& array, const Clusters& clusters,
                             const Banded& priors, Index iterations, bool from_masks) {
  bins::cluster(Runner<true>(context), array, clusters, priors, iterations, from_masks);
}

void update_demixing_on_tensor_cores(Context& context, const Whitened& array,
                                     const DiagonalModel& model, bool with_loadings) {
  bins::update_demixing(Runner<true>(context), array, model, with_loadings);
}

}  // namespace unweave::cuda
