# Finds the libraries that prov needs, on the system or in the folder PROV_BUNDLED.
#
# It defines the targets PkgConfig::PROV_DEPS, PkgConfig::PROV_CLI_DEPS and, for the tests,
# PkgConfig::CMOCKA. It sets prov_requires, prov_libraries and PROV_LOADED_INCLUDE_DIRS.
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

set(prov_requires sqlite3>=3.38 libsodium>=1.0.18 jansson>=2.14 libcjson)
# These are loaded when first used, so only their headers take part in the build.
set(prov_loaded libzip libcurl libzstd)

# Sets `out` to a line for each of the remaining arguments that is missing or too old.
function(prov_find_lacks out)
    set(lines "")
    foreach(wanted IN LISTS ARGN)
        string(REGEX MATCH "^([^>]+)>?=?(.*)$" wanted "${wanted}")
        set(name ${CMAKE_MATCH_1})
        set(least "${CMAKE_MATCH_2}")
        execute_process(COMMAND ${PKG_CONFIG_EXECUTABLE} --modversion ${name}
            OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
        if(NOT found)
            string(APPEND lines "  ${name} is not found: install its development package\n")
        elseif(found VERSION_LESS "${least}")
            string(APPEND lines "  ${name} ${found} is too old: prov needs ${least} or later\n")
        endif()
    endforeach()
    set(${out} "${lines}" PARENT_SCOPE)
endfunction()

# Unlike pkg_check_modules(), this says which versions were found, and what to do.
function(prov_fail_for_libraries)
    prov_find_lacks(lacks ${ARGN})
    message(FATAL_ERROR "prov cannot be built with the libraries of this system:\n${lacks}"
        "The bundled build compiles its own SQLite, libsodium, Jansson and cJSON:\n"
        "  core/cmake/bundled/fetch.sh build/bundled\n"
        "  cmake -B build/install -DPROV_BUNDLED=$PWD/build/bundled -DPROV_TESTS=OFF\n"
        "docs/installing.md describes that, and the tarball that needs no build.")
endfunction()

pkg_check_modules(PROV_LOADED QUIET ${prov_loaded})
if(PROV_BUNDLED)
    if(NOT PROV_LOADED_FOUND)
        prov_fail_for_libraries(${prov_loaded})
    endif()
    set(prov_requires "")
    add_subdirectory(${CMAKE_CURRENT_LIST_DIR}/bundled)
else()
    pkg_check_modules(PROV_DEPS QUIET IMPORTED_TARGET GLOBAL ${prov_requires})
    if(NOT PROV_DEPS_FOUND OR NOT PROV_LOADED_FOUND)
        prov_fail_for_libraries(${prov_requires} ${prov_loaded})
    endif()
    pkg_check_modules(PROV_CLI_DEPS REQUIRED QUIET IMPORTED_TARGET jansson sqlite3)
    if(PROV_TESTS)
        pkg_check_modules(CMOCKA REQUIRED QUIET IMPORTED_TARGET cmocka)
    endif()
endif()

set(prov_libraries PkgConfig::PROV_DEPS Threads::Threads m ${CMAKE_DL_LIBS})
