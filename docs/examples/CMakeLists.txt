# Each C file here becomes a program in BUILD/examples/. Subfolders are projects of their own.
prov_programs(${CMAKE_CURRENT_SOURCE_DIR} examples prov ${prov_libraries})

# Built here too, so that it is checked and tested like all other code.
add_library(examples_sum MODULE plugin/sum.c)
set_target_properties(examples_sum PROPERTIES PREFIX "" OUTPUT_NAME sum
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/examples)
target_link_libraries(examples_sum PRIVATE prov)
