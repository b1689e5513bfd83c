# The CUDA back end: a module that the library loads on demand.

set(UNWEAVE_CUDA_ARCHITECTURES "" CACHE STRING
  "Such as 80;90, or `all`. By default: sm_75, 80 and 90, this machine's GPUs, and PTX for all others.")
option(UNWEAVE_CUDA_LINE_INFO "Let NVIDIA's tools name the source line of each instruction" ON)

if(NOT UNWEAVE_CUDA)
  return()
endif()
find_program(CMAKE_CUDA_COMPILER NAMES $ENV{CUDACXX} nvcc PATHS /usr/local/cuda/bin)
if(NOT CMAKE_CUDA_COMPILER)
  message(STATUS "nvcc was not found: building without the CUDA back end")
  return()
endif()

set(CMAKE_CUDA_ARCHITECTURES 75)  # for CMake's own trial of the compiler
enable_language(CUDA)
find_package(CUDAToolkit 12 REQUIRED)
# CMake 3.25.1 does not know that nvcc has C++20.
set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)

set(architectures ${UNWEAVE_CUDA_ARCHITECTURES})
if(architectures STREQUAL "all")
  set(architectures 75-real 80-real 86-real 89-real)
  if(CUDAToolkit_VERSION VERSION_GREATER_EQUAL 12.8)
    list(APPEND architectures 90-real 100-real 120)
  else()
    list(APPEND architectures 90)
  endif()
endif()

file(GLOB cuda_kernel_sources CONFIGURE_DEPENDS kernels/cuda/*.cu)
file(GLOB cuda_host_sources CONFIGURE_DEPENDS kernels/cuda/*.cpp)
list(APPEND cuda_host_sources ${PROJECT_SOURCE_DIR}/kernels/batch.cpp)

# Tensor cores have TF32 from sm_80 on, and older PTX cannot name it.
file(GLOB tensor_sources kernels/cuda/*_tensor.cu)
function(generate_code sources ptx)
  list(TRANSFORM ARGN PREPEND sm_)
  list(JOIN ARGN , gpus)
  if(gpus)
    string(PREPEND gpus ,)
  endif()
  set_property(SOURCE ${sources} APPEND PROPERTY COMPILE_OPTIONS
    "$<$<COMPILE_LANGUAGE:CUDA>:--generate-code=arch=compute_${ptx},code=[compute_${ptx}${gpus}]>")
endfunction()
if(NOT architectures)
  # Without a GPU's own code, the driver would compile for half a minute on each fresh machine. One
  # PTX serves them all, since it is the slow part of a build.
  set(architectures OFF)
  string(REGEX MATCHALL "[0-9]+" others "80;${CMAKE_CUDA_ARCHITECTURES_NATIVE}")
  list(FILTER others INCLUDE REGEX "^(8.|1..)$")
  list(REMOVE_DUPLICATES others)
  # The fused kernel has launch bounds of its own for sm_75 and sm_90.
  set(fused_source ${PROJECT_SOURCE_DIR}/kernels/cuda/gradient_fused.cu)
  set(plain_sources ${cuda_kernel_sources})
  list(REMOVE_ITEM plain_sources ${tensor_sources} ${fused_source})
  generate_code("${plain_sources}" 75 75 90 ${others})
  generate_code("${fused_source}" 75 75 90)
  generate_code("${fused_source}" 80 ${others})
  generate_code("${tensor_sources}" 75 75)
  generate_code("${tensor_sources}" 80 90 ${others})
elseif(NOT architectures MATCHES "[89][0-9]|1[0-9][0-9]")
  generate_code("${tensor_sources}" 80)
endif()

add_library(unweave_cuda MODULE ${cuda_kernel_sources} ${cuda_host_sources})
set_target_properties(unweave_cuda PROPERTIES
  CUDA_STANDARD 20
  CUDA_ARCHITECTURES "${architectures}"
  CUDA_RUNTIME_LIBRARY Static
  CUDA_VISIBILITY_PRESET hidden
  CXX_VISIBILITY_PRESET hidden)
# Denormals are flushed as on the CPU. Division and square roots stay exact.
set(nvcc_flags --extended-lambda --expt-relaxed-constexpr --ftz=true -Xptxas=--warn-on-spills
  $<$<BOOL:${UNWEAVE_CUDA_LINE_INFO}>:-lineinfo> $<$<BOOL:${UNWEAVE_WERROR}>:--Werror=all-warnings>)
target_compile_options(unweave_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${nvcc_flags}>")
target_link_libraries(unweave_cuda PRIVATE unweave_options CUDA::cublas CUDA::cufft)
target_link_options(unweave_cuda PRIVATE LINKER:--no-undefined)
if(UNWEAVE_TESTS)
  # A test compiles the PTX for an H100.
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/ptx)
  target_compile_options(unweave_cuda PRIVATE
    "$<$<COMPILE_LANGUAGE:CUDA>:--keep;--keep-dir=${PROJECT_BINARY_DIR}/ptx>")
endif()
