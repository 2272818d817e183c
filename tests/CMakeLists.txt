# Everything here is found by glob: docs/development.md says where each kind of file goes.

# Tests of the library link it statically, so that they can reach its internals.
file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support})
target_include_directories(test_support PUBLIC support
    ${PROJECT_SOURCE_DIR}/core/src ${PROJECT_SOURCE_DIR}/orm/src ${PROJECT_SOURCE_DIR}/engine/src
    ${PROJECT_SOURCE_DIR}/engine/seam ${PROJECT_SOURCE_DIR}/plugins/src)
target_compile_definitions(test_support PUBLIC
    TEST_SOURCE_DIR="${PROJECT_SOURCE_DIR}" TEST_BUILD_DIR="${PROJECT_BINARY_DIR}")
target_link_libraries(test_support PUBLIC prov_static PkgConfig::CMOCKA ${prov_libraries})

add_custom_target(library_tests) # those that are also run under emulation
file(GLOB_RECURSE c_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} test_*.c)
foreach(source IN LISTS c_tests)
    string(REGEX REPLACE "\\.c$" "" program ${source})
    string(MAKE_C_IDENTIFIER ${program} target)
    add_executable(${target} ${source})
    target_link_libraries(${target} PRIVATE test_support)
    if(NOT source MATCHES "^faults/")
        add_dependencies(library_tests ${target})
    endif()
    add_test(NAME ${source} COMMAND ${target})
    set_tests_properties(${source} PROPERTIES TIMEOUT 300)
endforeach()

foreach(function malloc calloc realloc aligned_alloc strdup strndup)
    target_link_options(faults_test_nth_call PRIVATE LINKER:--wrap=${function})
endforeach()

# Only clang has libFuzzer, so other builds just compile its targets.
if(PROV_SANITIZE MATCHES fuzzer)
    add_executable(fuzz_parsers fuzz/parsers.c)
    target_link_options(fuzz_parsers PRIVATE -fsanitize=fuzzer)
else()
    add_library(fuzz_parsers OBJECT fuzz/parsers.c)
endif()
target_link_libraries(fuzz_parsers PRIVATE test_support)

prov_programs(${CMAKE_CURRENT_SOURCE_DIR}/programs programs prov ${prov_libraries})
prov_programs(${CMAKE_CURRENT_SOURCE_DIR}/bench bench prov ${prov_libraries})

# A preloaded shim also enters programs that have no sanitizer runtime, so shims are built without.
file(GLOB shims CONFIGURE_DEPENDS shims/*.c)
foreach(source IN LISTS shims)
    get_filename_component(name ${source} NAME_WE)
    add_library(shims_${name} MODULE ${source})
    set_target_properties(shims_${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name}
        LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/shims)
    target_compile_options(shims_${name} PRIVATE -fno-sanitize=all)
    target_link_options(shims_${name} PRIVATE -fno-sanitize=all LINKER:--as-needed)
    target_link_libraries(shims_${name} PRIVATE prov ${prov_libraries})
endforeach()

find_program(PROV_PYTHON python3 HINTS $ENV{PROV_VENV}/bin ${PROJECT_SOURCE_DIR}/build/venv/bin
    DOC "A Python that has pytest and NumPy")
file(GLOB_RECURSE python_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} test_*.py)
foreach(source IN LISTS python_tests)
    get_filename_component(folder ${source} DIRECTORY)
    # These test the build and the manual, and link the library into programs of their own.
    if(PROV_SANITIZE AND folder STREQUAL project)
        continue()
    endif()
    if(folder STREQUAL fuzz AND NOT PROV_SANITIZE MATCHES fuzzer)
        continue()
    endif()
    add_test(NAME ${source} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
        COMMAND ${PROV_PYTHON} -m pytest --build ${PROJECT_BINARY_DIR} ${source})
    set_tests_properties(${source} PROPERTIES LABELS ${folder} TIMEOUT 900 SKIP_RETURN_CODE 77)
    # These take longest, so they start first.
    if(folder MATCHES "^(integration|bindings)")
        set_tests_properties(${source} PROPERTIES COST 100)
    endif()
endforeach()
