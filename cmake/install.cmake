# `cmake --install`, `find_package(unweave)`, and the Debian packages of `cpack`.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# The installed library is shared, so that a program needs none of the libraries behind it to build.
add_library(unweave_shared SHARED $<TARGET_OBJECTS:unweave>)
target_compile_features(unweave_shared PUBLIC cxx_std_20)
target_link_libraries(unweave_shared PRIVATE ${library_dependencies})
target_link_options(unweave_shared PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_LIST_DIR}/exports.map LINKER:-Bsymbolic-functions)
# Structs gain fields from one release to the next, so each has its own binary interface.
set_target_properties(unweave_shared PROPERTIES
  OUTPUT_NAME unweave EXPORT_NAME unweave LINKER_LANGUAGE CXX
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
  INSTALL_RPATH $ORIGIN)
add_dependencies(unweave_shared unweave)

# The CUDA module lies with the libraries, or beside the program of the Python package.
file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(unweave_cli PROPERTIES INSTALL_RPATH "$ORIGIN;$ORIGIN/${to_libraries}")
keep_installed_search_path(unweave_cli unweave_shared)

# The command writes its own manual page and completions, so they cannot fall behind its flags.
add_custom_command(OUTPUT unweave.1 unweave.bash _unweave
  COMMAND unweave_cli manual > unweave.1
  COMMAND unweave_cli completion bash > unweave.bash
  COMMAND unweave_cli completion zsh > _unweave
  DEPENDS unweave_cli)
add_custom_target(command_help ALL DEPENDS unweave.1 unweave.bash _unweave)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME main)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/unweave)
install(TARGETS unweave_cli)
install(TARGETS unweave_shared EXPORT unweave INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/unweave TYPE INCLUDE)
install(EXPORT unweave NAMESPACE unweave:: FILE unweave-config.cmake DESTINATION ${package_folder})
write_basic_package_version_file(unweave-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/unweave-config-version.cmake DESTINATION ${package_folder})
install(FILES ${PROJECT_BINARY_DIR}/unweave.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_BINARY_DIR}/unweave.bash RENAME unweave
  DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES ${PROJECT_BINARY_DIR}/_unweave DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions)
install(PROGRAMS tools/separate.sbatch DESTINATION ${CMAKE_INSTALL_DATADIR}/unweave)
install(FILES README.md CHANGELOG.md LICENSE TYPE DOC)
install(DIRECTORY docs examples TYPE DOC PATTERN __pycache__ EXCLUDE)

set(CPACK_COMPONENTS_ALL main)
if(TARGET unweave_cuda)
  install(TARGETS unweave_cuda DESTINATION ${CMAKE_INSTALL_LIBDIR} COMPONENT cuda)
  list(APPEND CPACK_COMPONENTS_ALL cuda)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The unweave developers")
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION sound)
set(CPACK_DEBIAN_MAIN_PACKAGE_NAME unweave)
set(CPACK_DEBIAN_MAIN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_MAIN_PACKAGE_SUGGESTS ffmpeg)
set(CPACK_DEBIAN_MAIN_DESCRIPTION "The command, and the C++ library with its headers.")
# cuFFT and cuBLAS are left out of its dependencies: servers get them in too many ways.
set(CPACK_DEBIAN_CUDA_PACKAGE_DEPENDS "unweave (= ${PROJECT_VERSION})")
set(CPACK_DEBIAN_CUDA_DESCRIPTION
  "The CUDA back end. It needs the cuFFT and cuBLAS of CUDA ${CUDAToolkit_VERSION_MAJOR}.")
include(CPack)
