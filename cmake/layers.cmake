# cmake -DROOT=DIR -P layers.cmake: fails if an include below DIR points upwards.
# A file may include from its own folder, and from those that stand before it here.
cmake_minimum_required(VERSION 3.25)
set(layers
  include/unweave kernels/operations kernels
  host/system
  host/core
  host/io/audio host/io/storage host/io/lists host/io/midi
  host/analysis/transforms host/analysis/factorization
  host/methods/common host/methods/nmf host/methods/speech host/methods/stereo host/methods/rooms
  host/methods/meetings host/methods/diarization host/methods/bleed host/methods/scores host/methods
  host/scoring/metrics host/scoring/mixing
  host/confidence host/driver host/pictures
  host/corpus/clocks host/corpus/inputs host/corpus/output host/corpus/pipeline host/corpus/folders host/corpus/shards
  host/api/learning host/diagnostics host/api)

file(GLOB_RECURSE files RELATIVE ${ROOT}
  ${ROOT}/include/* ${ROOT}/kernels/* ${ROOT}/host/* ${ROOT}/tools/* ${ROOT}/python/native/*)
list(FILTER files INCLUDE REGEX "\\.(cpp|hpp|cu|cuh)$")
foreach(file IN LISTS files)
  cmake_path(GET file PARENT_PATH folder)
  list(FIND layers ${folder} position)
  if(folder MATCHES "^kernels")
    set(allowed include/unweave kernels/operations kernels kernels/arrays ${folder})
  elseif(folder MATCHES "^(tools|python)")
    set(allowed include/unweave host/system ${folder})
  elseif(position EQUAL -1)
    message(SEND_ERROR "${file} is in no layer: cmake/layers.cmake lists them")
    continue()
  else()
    list(SUBLIST layers 0 ${position} allowed)
    list(APPEND allowed ${folder})
  endif()
  if(file STREQUAL "host/core/backends.cpp")
    list(APPEND allowed kernels/cpu kernels/cuda kernels/reference)
  endif()

  file(STRINGS ${ROOT}/${file} includes REGEX "^ *# *include *(\"|<(host|kernels|tools)/)")
  foreach(line IN LISTS includes)
    string(REGEX REPLACE "^[^\"<]*.([^\">]*).*" "\\1" header "${line}")
    string(REGEX REPLACE "^unweave/" "include/unweave/" header ${header})
    cmake_path(GET header PARENT_PATH source)
    if(NOT source IN_LIST allowed)
      message(SEND_ERROR "${file} includes ${header}, which is not in a layer below it")
    elseif(folder STREQUAL "kernels/reference" AND header MATCHES "^kernels/(arrays/|[a-z_]+[.]hpp)"
        AND NOT header MATCHES "^kernels/(backend|batch|random)[.]hpp")
      message(SEND_ERROR "${file} includes ${header}, so it would check that code against itself")
    endif()
  endforeach()
endforeach()
