// Stands in for a caller who has tensors.
#pragma once

#include "kernels/backend.hpp"
#include "unweave/tensors.hpp"

namespace unweave {

/// Floats in a GPU's memory for its back end, and else in the host's.
class DeviceArray {
 public:
  /// Without values, all are 7, which shows those that a call fails to write.
  DeviceArray(Backend& backend, std::vector<Index> shape, const std::vector<float>& values = {});

  float* data() const { return on_gpu_.empty() ? on_host_->row(0) : on_gpu_.view<float>(0).data; }
  TensorSpan<const float> input() const { return {data(), shape_}; }
  TensorSpan<float> output() const { return {data(), shape_}; }
  /// As one row.
  Matrix read() const { return on_gpu_.empty() ? *on_host_ : backend_.download(on_gpu_).front(); }

 private:
  Backend& backend_;
  std::vector<Index> shape_;
  std::unique_ptr<Matrix> on_host_;
  Batch on_gpu_;
};

/// Clips of one rate and one number of channels, padded with NaN, which no call may read.
DeviceArray padded_batch(Backend& backend, const std::vector<Audio>& clips);

struct TensorStems {
  std::vector<Separation> separations;
  Matrix stems;  ///< clips × stem_names × channels × frames, as one row
};

TensorStems separate_as_tensors(Engine& engine, const std::vector<Audio>& clips,
                                const Settings& settings);

}  // namespace unweave
