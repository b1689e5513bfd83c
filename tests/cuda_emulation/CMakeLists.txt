# kernels/cuda, compiled by the C++ compiler against an emulated GPU. Each variant is a library
# with the CUDA module's file name, so a program that links one finds it already loaded.

find_package(Boost REQUIRED COMPONENTS context)
pkg_check_modules(fftw_double REQUIRED IMPORTED_TARGET fftw3)

add_library(emulation_options INTERFACE)
target_include_directories(emulation_options BEFORE INTERFACE platform)
target_include_directories(emulation_options SYSTEM INTERFACE ${CUDAToolkit_INCLUDE_DIRS})
foreach(directory IN LISTS CUDAToolkit_INCLUDE_DIRS)
  if(EXISTS ${directory}/cccl)  # where CUDA 13 keeps Thrust
    target_include_directories(emulation_options SYSTEM INTERFACE ${directory}/cccl)
  endif()
endforeach()
target_compile_definitions(emulation_options INTERFACE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
target_compile_options(emulation_options INTERFACE -Wno-unknown-pragmas)
target_link_libraries(emulation_options INTERFACE unweave_options)

set_source_files_properties(${cuda_kernel_sources} planted_faults_test.cu PROPERTIES LANGUAGE CXX)

add_library(emulated_gpu OBJECT
  ${cuda_host_sources} cublas.cpp cufft.cpp graphs.cpp memory.cpp runtime.cpp scheduler.cpp
  tensor_cores.cpp)
target_link_libraries(emulated_gpu PUBLIC emulation_options Boost::context PkgConfig::fftw_double)

add_library(emulated_backend_tests OBJECT backend_test.cpp corpus_test.cpp counts_test.cpp
  reduced_test.cpp tensors_test.cpp)
target_compile_definitions(emulated_backend_tests
  PRIVATE UNWEAVE_EMULATED_COMMAND="${PROJECT_BINARY_DIR}/tests/unweave-emulated")
target_link_libraries(emulated_backend_tests PUBLIC test_support)
target_include_directories(emulated_backend_tests SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})

function(add_emulation variant)
  cmake_parse_arguments(PARSE_ARGV 1 the "" "FILTER" "FLAGS;LINK_FLAGS;SOURCES")
  add_library(kernels_${variant} OBJECT ${cuda_kernel_sources})
  target_compile_options(kernels_${variant} PUBLIC ${the_FLAGS})
  target_link_libraries(kernels_${variant} PUBLIC emulation_options)

  add_library(emulated_${variant} SHARED $<TARGET_OBJECTS:kernels_${variant}> ${the_SOURCES})
  target_link_libraries(emulated_${variant} PRIVATE emulated_gpu)
  target_link_options(emulated_${variant} PUBLIC ${the_LINK_FLAGS} LINKER:--no-as-needed)
  set_target_properties(emulated_${variant} PROPERTIES
    OUTPUT_NAME unweave_cuda LIBRARY_OUTPUT_DIRECTORY ${variant})

  add_executable(${variant}_tests planted_faults_test.cu)
  target_compile_options(${variant}_tests PRIVATE ${the_FLAGS})
  target_link_libraries(${variant}_tests PRIVATE
    emulation_options emulated_${variant} emulated_backend_tests)
  gtest_discover_tests(${variant}_tests
    TEST_PREFIX ${variant}. TEST_FILTER ${the_FILTER} DISCOVERY_MODE PRE_TEST)
endfunction()

set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
# nvcc contracts products and sums into FMAs, so this variant does too where the processor can.
include(CheckCXXSourceRuns)
check_cxx_source_runs("int main() { return !__builtin_cpu_supports(\"fma\"); }" UNWEAVE_HOST_HAS_FMA)
add_emulation(plain FLAGS -O2 -ffp-contract=fast $<$<BOOL:${UNWEAVE_HOST_HAS_FMA}>:-mfma> FILTER *)
add_emulation(sanitized FILTER Planted*:*.Kernels*
  FLAGS -O1 ${sanitizers} -DUNWEAVE_EMULATION_SANITIZED LINK_FLAGS ${sanitizers})
# The trace hooks are written for the calls that GCC emits.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  add_emulation(trace FILTER Planted*:*.Kernels*:Traffic* SOURCES trace.cpp traffic.cpp
    FLAGS -O1 -fsanitize=thread --param=tsan-instrument-func-entry-exit=0 -DUNWEAVE_EMULATION_TRACE)
  add_library(traffic_tests OBJECT traffic_test.cpp)
  target_link_libraries(traffic_tests PUBLIC test_support)
  target_link_libraries(trace_tests PRIVATE traffic_tests)
endif()

add_executable(unweave-emulated)
target_link_libraries(unweave-emulated PRIVATE unweave_commands emulated_plain)
set_target_properties(unweave-emulated PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
add_dependencies(plain_tests unweave-emulated)
foreach(precision single reduced)
  add_test(NAME emulated_command_validates_in_${precision}_precision
    COMMAND unweave-emulated validate --backend cuda --precision ${precision})
endforeach()
if(UNWEAVE_PYTHON)
  add_test(NAME python_package_on_the_emulated_gpu
    COMMAND ${CMAKE_COMMAND} -E env ONLY=test_emulated_gpu.py UNWEAVE_EMULATION=$<TARGET_FILE:emulated_plain>
      ${PROJECT_SOURCE_DIR}/tests/python_test.sh ${CMAKE_COMMAND} ${PROJECT_BINARY_DIR} ${Python_EXECUTABLE})
endif()
