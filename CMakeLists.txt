cmake_minimum_required(VERSION 3.18...3.25)

file(STRINGS core/include/prov/base.h version_line REGEX "^#define PROV_VERSION ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(prov VERSION ${version} LANGUAGES C
    DESCRIPTION "Provenance graph and cache for scientific calculations")

# CMake 3.21 and later set this themselves.
string(COMPARE EQUAL ${PROJECT_SOURCE_DIR} ${CMAKE_SOURCE_DIR} PROJECT_IS_TOP_LEVEL)

option(PROV_TESTS "Build the tests, examples and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(PROV_INSTALL "Generate install rules" ${PROJECT_IS_TOP_LEVEL})
option(PROV_FORTRAN "Compile the Fortran module, if there is a compiler" ${PROJECT_IS_TOP_LEVEL})
option(PROV_WHEEL "Build the Python module for a wheel" OFF)
option(PROV_STATIC_COMMAND "Link the library into the command, which then starts sooner" ON)
option(PROV_WERROR "Treat warnings as errors" OFF)
set(PROV_BUNDLED "" CACHE PATH "Sources of libraries to compile in, in place of the system's")
set(PROV_SANITIZE "" CACHE STRING "Sanitizers to build with: address,undefined or thread")

if(PROJECT_IS_TOP_LEVEL)
    set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
    if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
        set(CMAKE_BUILD_TYPE Release CACHE STRING "Type of build" FORCE)
    endif()
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)

# CMake would give Clang its linker options with -Xlinker, after which Zig's Clang knows only a few.
if(PROV_ZIG)
    set(CMAKE_C_LINKER_WRAPPER_FLAG "-Wl,")
    set(CMAKE_C_LINKER_WRAPPER_FLAG_SEP ",")
endif()

include(GNUInstallDirs)
set(prov_symbols ${PROJECT_SOURCE_DIR}/core/cmake/libprov.map)
include(core/cmake/libraries.cmake)
include(core/cmake/layers.cmake)

add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes
    -Wmissing-prototypes -Wformat=2 -Wvla -Wundef -Wwrite-strings $<$<BOOL:${PROV_WERROR}>:-Werror>
    # Tables leave out their last fields, which GCC allows once one field is named.
    $<$<C_COMPILER_ID:Clang>:-Wno-missing-field-initializers>)
if(PROV_SANITIZE)
    add_compile_options(-fsanitize=${PROV_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
    add_link_options(-fsanitize=${PROV_SANITIZE})
endif()

# An installed program finds the library beside it, wherever the prefix is moved.
file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set(CMAKE_INSTALL_RPATH "$ORIGIN/${bin_to_lib}")

# docs/architecture.md has a map of these folders. Each may use only those before it.
prov_layer(core
    FOLDERS base file text digest value db store tree)
prov_layer(orm
    FOLDERS node graph cache checkout array query archive upkeep
    SEES core/src)
prov_layer(engine
    FOLDERS exec identity trace process cluster command share job explain open pipeline accept
            audit reproduce crate
    SEES core/src orm/src engine/seam)
prov_layer(plugins
    FOLDERS support data cluster remote science programs
    SEES engine/seam)

# A C++ exception may pass through the library on its way out of a body.
set_source_files_properties(engine/src/process/waiting.c PROPERTIES COMPILE_OPTIONS -fexceptions)
target_compile_options(prov_engine PRIVATE -funwind-tables)

foreach(format 1 2)
    file(GLOB schema CONFIGURE_DEPENDS core/schema/${format}/*.sql)
    prov_embed(prov_core prov__schema_${format} ${schema})
endforeach()

add_library(prov SHARED ${prov_objects})
add_library(prov_static STATIC ${prov_objects})
foreach(library prov prov_static)
    add_library(prov::${library} ALIAS ${library})
    target_include_directories(${library} PUBLIC "$<BUILD_INTERFACE:${prov_public_headers}>")
    target_link_libraries(${library} PRIVATE ${prov_libraries})
    set_target_properties(${library} PROPERTIES OUTPUT_NAME prov INSTALL_RPATH ""
        LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib
        ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
endforeach()
set_target_properties(prov PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
    LINK_DEPENDS ${prov_symbols})
target_link_options(prov PRIVATE LINKER:--version-script=${prov_symbols} LINKER:--as-needed
    LINKER:-Bsymbolic)
if(PROV_BUNDLED)
    target_link_options(prov PRIVATE LINKER:--gc-sections)
endif()
if(NOT PROV_SANITIZE)
    target_link_options(prov PRIVATE LINKER:--no-undefined)
endif()

if(EXISTS ${PROJECT_SOURCE_DIR}/cli/CMakeLists.txt)
    if(PROJECT_IS_TOP_LEVEL OR PROV_INSTALL)
        add_subdirectory(cli)
    else()
        add_subdirectory(cli EXCLUDE_FROM_ALL)
    endif()
endif()

add_subdirectory(bindings/fortran)
add_subdirectory(bindings/python)

if(PROV_INSTALL)
    include(core/cmake/install.cmake)
endif()

if(PROV_TESTS)
    enable_testing()
    add_subdirectory(docs/examples)
    add_subdirectory(tests)
endif()
