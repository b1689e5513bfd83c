# The Python package. pip builds it through pyproject.toml.

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

file(GLOB binding_sources CONFIGURE_DEPENDS native/*.cpp)
# In nanobind's split mode, all that depends on the interpreter's version is in a small package of its own.
option(UNWEAVE_PYTHON_STABLE_ABI "One module for Python 3.11 and later, which needs nanobind-backend" OFF)
if(UNWEAVE_PYTHON_STABLE_ABI)
  set(split_mode BACKEND_MODULE nanobind_backend STABLE_ABI_VERSION 3.11)
endif()
nanobind_add_module(_native NB_SUPPRESS_WARNINGS ${split_mode} ${binding_sources})
target_link_libraries(_native PRIVATE unweave unweave_options)
# An RPATH, unlike a RUNPATH, leaves the interpreter's own in force. Without that, conda's Python would
# get the system's older libstdc++ from this module, and PyTorch could not be imported after it.
target_link_options(_native PRIVATE LINKER:--exclude-libs,ALL LINKER:--disable-new-dtags)

# The module and the command both look for the CUDA module beside themselves.
set_target_properties(_native unweave_cli PROPERTIES INSTALL_RPATH $ORIGIN)
keep_installed_search_path(_native unweave_cli)
set(into_package DESTINATION unweave COMPONENT python EXCLUDE_FROM_ALL)
install(TARGETS _native unweave_cli ${into_package})
if(TARGET unweave_cuda)
  if(SKBUILD)
    # Where pip puts NVIDIA's libraries: one folder from CUDA 13 on, and one for each before it.
    set(from_pip cu${CUDAToolkit_VERSION_MAJOR} cublas cufft)
    list(TRANSFORM from_pip REPLACE ".+" "$ORIGIN/../nvidia/\\0/lib")
    set_target_properties(unweave_cuda PROPERTIES INSTALL_RPATH "${from_pip}")
  endif()
  install(TARGETS unweave_cuda ${into_package})
endif()
install(DIRECTORY unweave/ ${into_package} PATTERN __pycache__ EXCLUDE)
