// Turns the status of a CUDA call into an exception. `action` reads as in "while <action>".
#pragma once

#include <cublas_v2.h>
#include <cuda_runtime_api.h>
#include <cufft.h>

namespace unweave::cuda {

void check(cudaError_t status, const char* action);
void check(cublasStatus_t status, const char* action);
void check(cufftResult status, const char* action);

}  // namespace unweave::cuda
