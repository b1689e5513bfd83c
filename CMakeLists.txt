cmake_minimum_required(VERSION 3.25)
project(unweave VERSION 0.1.0 LANGUAGES CXX DESCRIPTION "Splits recordings into their sources")

option(UNWEAVE_CUDA "Build the CUDA module where nvcc is found" ON)
option(UNWEAVE_PYTHON "Build the Python package, which needs nanobind" OFF)
option(UNWEAVE_TESTS "Build the tests" OFF)
option(UNWEAVE_WERROR "Treat compiler warnings as errors" OFF)
set(UNWEAVE_SANITIZE "" CACHE STRING "`address,undefined` or `thread`")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(cmake/operations.cmake)

if(UNWEAVE_SANITIZE)
  add_compile_options(-fsanitize=${UNWEAVE_SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${UNWEAVE_SANITIZE})
  add_compile_definitions(UNWEAVE_SANITIZED)
endif()
if(UNWEAVE_SANITIZE STREQUAL "thread")
  # The half of oneTBB that is in its headers would seem to race with the half in its library.
  set_source_files_properties(kernels/workers.cpp
    PROPERTIES COMPILE_OPTIONS "-fno-sanitize=thread;-DUNWEAVE_THREAD_SANITIZER")
endif()

# What every target of the project is compiled with.
add_library(unweave_options INTERFACE)
target_include_directories(unweave_options INTERFACE . include ${PROJECT_BINARY_DIR}/generated)
target_compile_definitions(unweave_options INTERFACE UNWEAVE_VERSION="${PROJECT_VERSION}")
# The last two flags change no result. They let square roots and selections vectorise.
set(cxx_flags -Wall -Wextra $<$<BOOL:${UNWEAVE_WERROR}>:-Werror> -fno-math-errno -fno-trapping-math)
# GCC 12 sees overlapping copies in ordinary uses of std::string.
list(APPEND cxx_flags $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
target_compile_options(unweave_options INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:${cxx_flags}>")

# The portable archive has only the module's sources, which need nothing but the toolkit.
if(NOT EXISTS ${PROJECT_SOURCE_DIR}/host)
  include(cmake/cuda.cmake)
  return()
endif()
include(cmake/dependencies.cmake)

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS
  host/*.cpp kernels/cpu/*.cpp kernels/reference/*.cpp)
set(library_dependencies
  PkgConfig::sndfile PkgConfig::soxr PkgConfig::fftw PkgConfig::highway TBB::tbb
  PkgConfig::ogg PkgConfig::utf8proc PkgConfig::mpg123 PkgConfig::zlib PkgConfig::xxhash Threads::Threads
  PkgConfig::archive PkgConfig::freetype PkgConfig::png Iconv::Iconv
  Eigen3::Eigen fmt::fmt nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})
add_library(unweave STATIC ${library_sources} kernels/batch.cpp kernels/workers.cpp)
add_library(unweave::unweave ALIAS unweave)
target_include_directories(unweave PUBLIC include)
target_compile_features(unweave PUBLIC cxx_std_20)
target_link_libraries(unweave PRIVATE unweave_options ${library_dependencies})
file(GLOB cpu_sources CONFIGURE_DEPENDS kernels/cpu/*.cpp)
# For kernels/cpu/vectorized.hpp: its copies of a loop must round alike, and inline what they call.
set_source_files_properties(${cpu_sources}
  PROPERTIES COMPILE_OPTIONS "-ffp-contract=off;-fno-semantic-interposition")
set_source_files_properties(host/pictures/canvas.cpp
  PROPERTIES COMPILE_DEFINITIONS UNWEAVE_FONT="${UNWEAVE_FONT}")

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS host/core/coefficients.json)
file(READ host/core/coefficients.json coefficients)
file(CONFIGURE OUTPUT generated/embedded_coefficients.hpp @ONLY
  CONTENT "constexpr const char* kCoefficients = R\"json(@coefficients@)json\";\n")

add_custom_target(layers
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -P ${PROJECT_SOURCE_DIR}/cmake/layers.cmake)
add_dependencies(unweave layers)

# Precompiled headers, and less optimising where no loop would gain, halve the time of a build.
set(common_headers <algorithm> <chrono> <cmath> <filesystem> <functional> <map> <memory> <mutex>
  <optional> <set> <span> <sstream> <string> <thread> <vector> ${PROJECT_BINARY_DIR}/generated/optimized_fmt.hpp)
# Without optimisation fmt turns some on by a pragma, which would outlast a precompiled header.
file(CONFIGURE OUTPUT generated/optimized_fmt.hpp
  CONTENT "#ifdef __OPTIMIZE__\n#include <fmt/format.h>\n#include <fmt/ranges.h>\n#endif\n")
target_precompile_headers(unweave PRIVATE ${common_headers})
set_source_files_properties(${cpu_sources} kernels/workers.cpp host/pictures/canvas.cpp
  PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
function(optimize_less level)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
  set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:${level}>)
endfunction()
optimize_less(-O2 host/system/*.cpp host/io/lists/*.cpp host/corpus/*.cpp
  host/scoring/mixing/*.cpp)
optimize_less(-O1 host/methods/*.cpp host/core/coefficients.cpp host/io/storage/*.cpp host/diagnostics/*.cpp
  kernels/reference/bin_algebra.cpp kernels/reference/clustering.cpp kernels/reference/demixing.cpp
  kernels/reference/ensembles.cpp)
optimize_less(-O3 host/methods/rooms/seats.cpp host/methods/rooms/agglomeration.cpp
  host/methods/diarization/seat_shares.cpp host/methods/diarization/voiceprint.cpp
  host/methods/bleed/leads.cpp host/methods/scores/best_path.cpp host/methods/scores/semitones.cpp
  host/methods/scores/following.cpp host/methods/scores/timing.cpp host/methods/meetings/ranking.cpp host/corpus/clocks/*.cpp)

# Left short, the loops of Eigen's products cost BSS Eval an eighth of its speed at some addresses.
set_source_files_properties(host/scoring/metrics/projection.cpp
  PROPERTIES COMPILE_OPTIONS -funroll-loops SKIP_PRECOMPILE_HEADERS ON)

file(GLOB command_sources CONFIGURE_DEPENDS tools/*.cpp)
add_library(unweave_commands OBJECT ${command_sources})
target_link_libraries(unweave_commands
  PUBLIC unweave fmt::fmt
  PRIVATE unweave_options CLI11::CLI11 nlohmann_json::nlohmann_json)

set(commit_header ${PROJECT_BINARY_DIR}/generated/commit.hpp)
add_custom_target(commit BYPRODUCTS ${commit_header}
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -DOUT=${commit_header}
    -P ${PROJECT_SOURCE_DIR}/cmake/commit.cmake)
add_dependencies(unweave_commands commit)

target_precompile_headers(unweave_commands PRIVATE ${common_headers})
# They only parse and print. But they are linked first, so the library runs their copies of the
# templates that both use, and -O0 here would slow it too.
target_compile_options(unweave_commands PRIVATE $<$<CONFIG:Release>:-O1>)

add_executable(unweave_cli)
target_link_libraries(unweave_cli PRIVATE unweave_commands)
# The CUDA module is looked for beside the program.
set_target_properties(unweave_cli PROPERTIES OUTPUT_NAME unweave BUILD_RPATH $ORIGIN)

# For bench/confidence.
add_executable(probe EXCLUDE_FROM_ALL bench/probe.cpp)
target_link_libraries(probe PRIVATE unweave unweave_options fmt::fmt)

include(cmake/cuda.cmake)
if(TARGET unweave_cuda)
  keep_installed_search_path(unweave_cuda)
  # For bench/kernels.
  add_executable(occupancy EXCLUDE_FROM_ALL bench/occupancy.cpp)
  target_include_directories(occupancy SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
endif()

if(UNWEAVE_PYTHON)
  add_subdirectory(python)
  set(python_in_archive NATIVE=$<TARGET_FILE:_native> PYTHON=${Python_EXECUTABLE})
endif()

add_custom_target(portable
  COMMAND ${CMAKE_COMMAND} -E env ${python_in_archive} ${PROJECT_SOURCE_DIR}/scripts/pack-portable
    ${PROJECT_BINARY_DIR}/unweave-portable.tar.gz $<TARGET_FILE:unweave_cli>
    $<$<TARGET_EXISTS:unweave_cuda>:${PROJECT_BINARY_DIR}/libunweave_cuda.so>
  DEPENDS unweave_cli $<TARGET_NAME_IF_EXISTS:unweave_cuda> $<TARGET_NAME_IF_EXISTS:_native>
  COMMAND_EXPAND_LISTS VERBATIM)

if(PROJECT_IS_TOP_LEVEL AND NOT SKBUILD)
  include(cmake/install.cmake)
endif()
if(UNWEAVE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
