find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

# The code under test is optimised. Optimising the tests as well only makes them slow to build.
add_compile_options(-O1)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support_sources})
target_link_libraries(test_support PUBLIC unweave unweave_options GTest::gtest_main)

add_library(fuzz_targets OBJECT fuzz/targets.cpp)
target_link_libraries(fuzz_targets PUBLIC unweave unweave_options)

foreach(preloaded late_errors power_cut)
  add_library(${preloaded} MODULE ${preloaded}.cpp)
  target_compile_options(${preloaded} PRIVATE -fno-sanitize=all)
  target_link_libraries(${preloaded} PRIVATE unweave_options)
endforeach()

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS host/*.cpp kernels/*.cpp tools/*.cpp)
add_executable(unweave_tests ${test_sources})
target_link_libraries(unweave_tests PRIVATE
  test_support nlohmann_json::nlohmann_json Eigen3::Eigen rapidcheck fuzz_targets)
target_compile_definitions(unweave_tests PRIVATE
  UNWEAVE_COMMAND="$<TARGET_FILE:unweave_cli>" UNWEAVE_LATE_ERRORS="$<TARGET_FILE:late_errors>")
# It finds the real CUDA module, so that the tests also run on a GPU where there is one.
set_target_properties(unweave_tests PROPERTIES BUILD_RPATH ${PROJECT_BINARY_DIR})
add_dependencies(unweave_tests unweave_cli late_errors)
target_precompile_headers(unweave_tests PRIVATE ${common_headers} <gtest/gtest.h>)
gtest_discover_tests(unweave_tests DISCOVERY_MODE PRE_TEST)

add_test(NAME an_include_that_points_upwards_fails
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/layers_test.sh ${CMAKE_COMMAND})
add_test(NAME slurm_job_uses_what_it_was_given
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/sbatch_test.sh $<TARGET_FILE:unweave_cli>)

if(UNWEAVE_SANITIZE)
  return()  # what follows tests the packages
endif()

if(CMAKE_BUILD_TYPE STREQUAL Release)
  # Any optimisation inlines std::forward.
  add_test(NAME the_command_holds_no_unoptimised_templates COMMAND ${CMAKE_NM} -C $<TARGET_FILE:unweave_cli>)
  set_tests_properties(the_command_holds_no_unoptimised_templates PROPERTIES
    PASS_REGULAR_EXPRESSION "unweave::" FAIL_REGULAR_EXPRESSION "std::forward<")
endif()
add_test(NAME a_power_cut_leaves_nothing_that_passes_for_finished
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/power_cut_test.sh $<TARGET_FILE:unweave_cli> $<TARGET_FILE:power_cut>)
add_test(NAME installed_package_serves_a_project
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/install_test.sh ${CMAKE_COMMAND} ${PROJECT_BINARY_DIR})
if(UNWEAVE_PYTHON)
  add_test(NAME python_package COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/python_test.sh
    ${CMAKE_COMMAND} ${PROJECT_BINARY_DIR} ${Python_EXECUTABLE} -k "not test_manual")
  add_test(NAME the_manuals_recipes_run COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/python_test.sh
    ${CMAKE_COMMAND} ${PROJECT_BINARY_DIR} ${Python_EXECUTABLE} -k test_manual)
  # Debian's PyTorch is a tenth of the size of pip's, and lies with the system's Python.
  set(UNWEAVE_TORCH_PYTHON "" CACHE FILEPATH "A Python of the same version that has PyTorch and pytest")
  if(UNWEAVE_TORCH_PYTHON)
    add_test(NAME python_package_with_torch COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/python_test.sh
      ${CMAKE_COMMAND} ${PROJECT_BINARY_DIR} ${UNWEAVE_TORCH_PYTHON} -k torch)
    set_tests_properties(python_package_with_torch PROPERTIES ENVIRONMENT "ONLY=test_torch.py test_manual.py")
  endif()
endif()
# The test above builds the examples. This target shows them to clang-tidy.
file(GLOB example_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/*.cpp)
add_library(examples OBJECT EXCLUDE_FROM_ALL ${example_sources})
target_link_libraries(examples PRIVATE unweave unweave_options)

add_test(NAME portable_archive_validates
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/portable_test.sh ${CMAKE_COMMAND} ${PROJECT_BINARY_DIR} ${Python_EXECUTABLE})
add_test(NAME a_server_is_proved_as_far_as_it_can_be
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/prove_server_test.sh $<TARGET_FILE:unweave_cli>)
add_test(NAME no_library_comes_from_the_working_folder
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/search_path_test.sh ${CMAKE_COMMAND} ${PROJECT_BINARY_DIR})
add_test(NAME conda_supplies_all_that_it_holds_or_nothing
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/dependencies_test.sh ${CMAKE_COMMAND})

if(TARGET unweave_cuda)
  add_subdirectory(cuda_emulation)
  add_test(NAME sm_90_code_has_no_spills_and_uses_tensor_cores
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/sm_90_test.sh ${CUDAToolkit_BIN_DIR}/ptxas ${PROJECT_BINARY_DIR}/ptx
      ${UNWEAVE_CUDA_ARCHITECTURES})
else()
  message(STATUS "The CUDA emulation needs the toolkit's headers: its tests are left out")
endif()
