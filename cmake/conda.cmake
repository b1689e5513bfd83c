# Settles which conda environment, if any, the libraries come from.
#
# An environment has one folder of headers, which hides the system's as soon as any library is taken
# from it. So either every library that it holds is taken from it, or none is.

# The environment that `folder` is, or nothing.
function(conda_environment result folder)
  set(${result} "" PARENT_SCOPE)
  if(folder AND IS_DIRECTORY "${folder}/conda-meta")
    file(REAL_PATH "${folder}" folder)
    set(${result} "${folder}" PARENT_SCOPE)
  endif()
endfunction()

cmake_path(SET compiler_prefix NORMALIZE "${CMAKE_CXX_COMPILER}/../..")
conda_environment(conda_of_compiler "${compiler_prefix}")

if(NOT DEFINED UNWEAVE_CONDA)
  set(wanted_prefix "$ENV{CONDA_PREFIX}")
  if(UNWEAVE_PYTHON AND Python_EXECUTABLE)
    # The module will share a process with this interpreter's libraries, whatever is active.
    execute_process(COMMAND "${Python_EXECUTABLE}" -c "import sys; print(sys.base_prefix)"
      OUTPUT_VARIABLE wanted_prefix OUTPUT_STRIP_TRAILING_WHITESPACE)
  endif()
  conda_environment(conda "${wanted_prefix}")
  if(NOT conda)
    set(conda "${conda_of_compiler}")  # which reads its own environment's headers unasked
  endif()
  set(UNWEAVE_CONDA "${conda}" CACHE PATH "The conda environment to take libraries from, or nothing")
endif()
conda_environment(conda "${UNWEAVE_CONDA}")
if(UNWEAVE_CONDA AND NOT conda)
  message(FATAL_ERROR "UNWEAVE_CONDA: ${UNWEAVE_CONDA} is not a conda environment")
endif()
if(conda_of_compiler AND NOT conda_of_compiler STREQUAL conda)
  message(FATAL_ERROR "${CMAKE_CXX_COMPILER} would mix in the headers of ${conda_of_compiler}. "
    "Activate the environment that the build is for, or set CXX to the system's compiler.")
endif()

# CMake looks for packages beside every folder of PATH, where conda's base often stays.
cmake_path(CONVERT "$ENV{PATH}:$ENV{CMAKE_PREFIX_PATH}" TO_CMAKE_PATH_LIST searched NORMALIZE)
foreach(folder IN LISTS searched)
  string(REGEX REPLACE "/s?bin/?$" "" prefix "${folder}")
  conda_environment(other "${prefix}")
  if(other AND NOT other STREQUAL conda)
    list(APPEND CMAKE_IGNORE_PREFIX_PATH "${prefix}")
    list(APPEND other_conda_programs "${prefix}/bin")
  endif()
endforeach()
# Such an environment's pkg-config would answer for it.
block()
  list(APPEND CMAKE_IGNORE_PATH ${other_conda_programs})
  find_program(PKG_CONFIG_EXECUTABLE NAMES pkg-config pkgconf)
endblock()

if(NOT conda)
  return()
endif()
message(STATUS "Taking libraries from the conda environment ${conda} first")
list(APPEND CMAKE_PREFIX_PATH "${conda}")
include_directories(SYSTEM "${conda}/include")
if(EXISTS "${conda}/include/iconv.h")
  set(Iconv_IS_BUILT_IN FALSE)  # FindIconv would ask the header that this one hides
endif()
# Its libraries need its libstdc++, and activating it tells the loader nothing.
add_link_options("-L${conda}/lib" "LINKER:-rpath,${conda}/lib")

# conda's pkg-config and compiler know nothing of the system, which has what the environment lacks.
list(APPEND CMAKE_PREFIX_PATH /usr/local /usr)
# That pkg-config would also guess each prefix, and guess /usr/lib on Debian.
list(APPEND PKG_CONFIG_ARGN --dont-define-prefix)
if(conda_of_compiler)
  set(CMAKE_LIBRARY_ARCHITECTURE ${CMAKE_SYSTEM_PROCESSOR}-linux-gnu)
  # These come last, behind the headers of the C library that the compiler brings.
  foreach(folder /usr/local/include /usr/include/${CMAKE_LIBRARY_ARCHITECTURE} /usr/include)
    list(APPEND CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES ${folder})
    add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-idirafter${folder}>)
  endforeach()
  list(APPEND CMAKE_CXX_IMPLICIT_LINK_DIRECTORIES /usr/lib/${CMAKE_LIBRARY_ARCHITECTURE} /usr/lib64)
  # The system's libraries ask for the system's C library, which only the loader will see.
  add_link_options(LINKER:--allow-shlib-undefined)
endif()

# An environment may hold a library without its headers, as it does zlib for Python's sake. The
# loader then takes it in the place of the system's, which is sound only if it is no older.
function(refuse_older_conda_libraries conda)
  get_directory_property(targets IMPORTED_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(type ${target} TYPE)
    if(type STREQUAL "SHARED_LIBRARY")
      get_target_property(libraries ${target} LOCATION)
    else()
      get_target_property(libraries ${target} INTERFACE_LINK_LIBRARIES)
    endif()
    list(FILTER libraries INCLUDE REGEX "^/")
    foreach(library IN LISTS libraries)
      file(REAL_PATH "${library}" linked)
      if(NOT linked MATCHES "/([^/]+[.]so[.][0-9]+)[.]([0-9.]+)$")
        continue()
      endif()
      set(linked_release ${CMAKE_MATCH_2})
      file(REAL_PATH "${conda}/lib/${CMAKE_MATCH_1}" loaded)
      if(loaded MATCHES "[.]so[.][0-9]+[.]([0-9.]+)$" AND CMAKE_MATCH_1 VERSION_LESS linked_release)
        message(FATAL_ERROR "${loaded} would be loaded in the place of the newer ${linked}. "
          "Update it, or install its headers in the environment: environment.yml names the packages.")
      endif()
    endforeach()
  endforeach()
endfunction()
cmake_language(DEFER CALL refuse_older_conda_libraries "${conda}")
