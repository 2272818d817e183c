# How the command gets the library. Loading shared libraries takes a fifth of a cache hit, so by
# default it has a copy of its own, and of SQLite and libsodium where the system has their archives.

# A bundled library is one file already, and a sanitized command is slow in any case.
if(NOT PROV_STATIC_COMMAND OR PROV_BUNDLED OR PROV_SANITIZE)
    target_link_libraries(prov_cli PRIVATE prov PkgConfig::PROV_CLI_DEPS)
    return()
endif()

target_sources(prov_cli PRIVATE ${prov_objects})
target_include_directories(prov_cli PRIVATE ${prov_public_headers})

# A plugin asks for libprov.so. Under that name the command answers for it, so there is one copy.
set_target_properties(prov_cli PROPERTIES ENABLE_EXPORTS ON LINK_DEPENDS ${prov_symbols})
target_link_options(prov_cli PRIVATE LINKER:--version-script=${prov_symbols} LINKER:--as-needed
    LINKER:-soname,libprov.so.${PROJECT_VERSION_MAJOR})

# Some systems have no archives, or ones that need further libraries. Jansson stays shared, as a
# plugin must use the same copy.
include(CheckCSourceCompiles)
set(archives -l:libsqlite3.a -l:libsodium.a)
list(TRANSFORM PROV_DEPS_LIBRARY_DIRS PREPEND -L OUTPUT_VARIABLE folders)
set(CMAKE_REQUIRED_LIBRARIES ${folders} ${archives} Threads::Threads m ${CMAKE_DL_LIBS})
check_c_source_compiles("
    int sqlite3_initialize(void);
    int sodium_init(void);
    int main(void) { return sqlite3_initialize() + sodium_init(); }" PROV_HAS_ARCHIVES)
if(PROV_HAS_ARCHIVES)
    target_link_libraries(prov_cli PRIVATE ${folders} ${archives})
endif()
target_link_libraries(prov_cli PRIVATE ${prov_libraries})
