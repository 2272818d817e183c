# Each C file here becomes a program in BUILD/examples/. Subfolders are projects of their own.
prov_programs(${CMAKE_CURRENT_SOURCE_DIR} examples prov ${prov_libraries})
