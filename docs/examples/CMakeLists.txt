# Each C file here becomes a program in BUILD/examples/. Subfolders are projects of their own.
prov_programs(${CMAKE_CURRENT_SOURCE_DIR} examples prov ${prov_libraries})

# Built here too, so that it is checked and tested like all other code.
add_library(examples_sum MODULE plugin/sum.c)
set_target_properties(examples_sum PROPERTIES PREFIX "" OUTPUT_NAME sum
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/examples)
target_link_libraries(examples_sum PRIVATE prov)

# The manual builds and runs these. They are compiled here for the warnings and the analyser.
add_library(examples_openmp OBJECT parallel/scan_openmp.c)
target_compile_options(examples_openmp PRIVATE -fopenmp)
target_link_libraries(examples_openmp PRIVATE prov)

pkg_check_modules(MPI QUIET IMPORTED_TARGET mpi-c)
if(MPI_FOUND)
    add_library(examples_mpi OBJECT parallel/pi_mpi.c)
    target_link_libraries(examples_mpi PRIVATE prov PkgConfig::MPI)
endif()
