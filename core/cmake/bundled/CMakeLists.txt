# Compiles SQLite, libsodium, Jansson and cJSON into libprov, from the sources in PROV_BUNDLED.
#
# Their own builds spend longer on probing the system than on compiling. The system here is always
# 64-bit, little-endian Linux with glibc, so the answers are written down instead.
if(NOT CMAKE_SYSTEM_NAME STREQUAL Linux OR NOT CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|aarch64)$")
    message(FATAL_ERROR "The bundled build is for Linux on x86-64 or AArch64.")
endif()

set(headers ${CMAKE_CURRENT_BINARY_DIR}/include)
set(CMAKE_C_EXTENSIONS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_definitions(_GNU_SOURCE)
add_compile_options(-w -ffunction-sections -fdata-sections)
include_directories(${headers})

# Sets `out` to the folder in PROV_BUNDLED that holds `file`.
function(find_sources out file)
    get_filename_component(sources ${PROV_BUNDLED} ABSOLUTE BASE_DIR ${PROJECT_SOURCE_DIR})
    file(GLOB found RELATIVE ${sources} ${sources}/*/${file})
    list(LENGTH found count)
    if(NOT count EQUAL 1)
        message(FATAL_ERROR "Exactly one folder in ${sources} must hold ${file}, and ${count} do. "
            "See docs/installing.md.")
    endif()
    string(REGEX MATCH "^[^/]+" folder ${found})
    set(${out} ${sources}/${folder} PARENT_SCOPE)
endfunction()

# ---- SQLite ----

find_sources(sqlite sqlite3.c)
file(COPY ${sqlite}/sqlite3.h DESTINATION ${headers})
add_library(bundled_sqlite OBJECT ${sqlite}/sqlite3.c)
target_compile_definitions(bundled_sqlite PRIVATE SQLITE_DEFAULT_MEMSTATUS=0
    SQLITE_ENABLE_MATH_FUNCTIONS SQLITE_OMIT_LOAD_EXTENSION SQLITE_MAX_VARIABLE_NUMBER=250000
    HAVE_FDATASYNC HAVE_USLEEP HAVE_LOCALTIME_R HAVE_GMTIME_R HAVE_ISNAN)
# At -O3 it takes much longer to compile.
target_compile_options(bundled_sqlite PRIVATE $<$<CONFIG:Release>:-O2>)

# ---- libsodium ----

find_sources(sodium src/libsodium/include/sodium.h)
set(sodium_code ${sodium}/src/libsodium)
file(COPY ${sodium_code}/include/sodium.h ${sodium_code}/include/sodium DESTINATION ${headers})
file(COPY ${sodium}/builds/msvc/version.h DESTINATION ${headers}/sodium)

file(GLOB_RECURSE sources ${sodium_code}/*.c)
add_library(bundled_sodium OBJECT ${sources})
target_include_directories(bundled_sodium PRIVATE ${headers}/sodium)
target_compile_options(bundled_sodium PRIVATE -fno-strict-aliasing -fwrapv)
target_compile_definitions(bundled_sodium PRIVATE CONFIGURED=1 SODIUM_STATIC NATIVE_LITTLE_ENDIAN
    HAVE_TI_MODE HAVE_PTHREAD HAVE_ATOMIC_OPS HAVE_INLINE_ASM HAVE_WEAK_SYMBOLS HAVE_C_VARARRAYS
    HAVE_EXPLICIT_BZERO HAVE_SYS_RANDOM_H HAVE_GETRANDOM HAVE_GETPID HAVE_NANOSLEEP
    HAVE_SYS_MMAN_H HAVE_MMAP HAVE_MLOCK HAVE_MADVISE HAVE_MPROTECT HAVE_POSIX_MEMALIGN)

# Only BLAKE2b needs to be fast. Its code is chosen at run time, by what the processor has.
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
    set(blake2b ${sodium_code}/crypto_generichash/blake2b/ref/blake2b)
    file(GLOB sources ${blake2b}-*.c)
    set_property(SOURCE ${sources} ${sodium_code}/sodium/runtime.c PROPERTY COMPILE_DEFINITIONS
        HAVE_CPUID HAVE_AVX_ASM HAVE_EMMINTRIN_H HAVE_PMMINTRIN_H HAVE_TMMINTRIN_H HAVE_SMMINTRIN_H
        HAVE_AVXINTRIN_H HAVE_AVX2INTRIN_H HAVE_AVX512FINTRIN_H)
    set_property(SOURCE ${blake2b}-compress-ssse3.c PROPERTY COMPILE_OPTIONS -mssse3)
    set_property(SOURCE ${blake2b}-compress-sse41.c PROPERTY COMPILE_OPTIONS -msse4.1)
    set_property(SOURCE ${blake2b}-compress-avx2.c PROPERTY COMPILE_OPTIONS -mavx2)
endif()

# ---- Jansson ----

find_sources(jansson src/jansson.h)
set(json_inline inline)
foreach(feature long_long localeconv atomic_builtins sync_builtins)
    set(json_have_${feature} 1)
endforeach()
configure_file(${jansson}/src/jansson_config.h.in ${headers}/jansson_config.h @ONLY)
file(CONFIGURE OUTPUT ${headers}/jansson_private_config.h CONTENT "")
file(COPY ${jansson}/src/jansson.h DESTINATION ${headers})

file(GLOB sources ${jansson}/src/*.c)
add_library(bundled_jansson OBJECT ${sources})
target_compile_definitions(bundled_jansson PRIVATE USE_URANDOM HAVE_ATOMIC_BUILTINS HAVE_STDINT_H
    HAVE_ENDIAN_H HAVE_FCNTL_H HAVE_SCHED_H HAVE_UNISTD_H HAVE_SYS_PARAM_H HAVE_SYS_STAT_H
    HAVE_SYS_TIME_H HAVE_SYS_TYPES_H HAVE_OPEN HAVE_READ HAVE_CLOSE HAVE_GETPID HAVE_GETTIMEOFDAY
    HAVE_SCHED_YIELD)

# Each copy of Jansson seeds its hash tables differently, so whoever shares values with the library
# must use the library's own copy. All else that is bundled stays hidden.
file(READ ${PROJECT_SOURCE_DIR}/core/cmake/libprov.map symbols)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS
    ${PROJECT_SOURCE_DIR}/core/cmake/libprov.map)
file(CONFIGURE OUTPUT libprov.map CONTENT "${symbols}\nPROV_JANSSON { global: json_*; };\n")
set(prov_symbols ${CMAKE_CURRENT_BINARY_DIR}/libprov.map PARENT_SCOPE)

# ---- cJSON ----

find_sources(cjson cJSON.c)
file(COPY ${cjson}/cJSON.h DESTINATION ${headers}/cjson)
add_library(bundled_cjson OBJECT ${cjson}/cJSON.c)

# ---- What the rest of the build sees ----

# The folders of these headers also hold the system's C library, which may not be the target's.
foreach(library IN LISTS prov_loaded)
    string(REGEX REPLACE "^lib" "" name ${library})
    file(GLOB found ${PROV_LOADED_${library}_INCLUDEDIR}/${name}*)
    file(COPY ${found} DESTINATION ${headers})
endforeach()
set(PROV_LOADED_INCLUDE_DIRS "" PARENT_SCOPE)

foreach(target PROV_DEPS PROV_CLI_DEPS)
    add_library(PkgConfig::${target} INTERFACE IMPORTED GLOBAL)
    target_include_directories(PkgConfig::${target} INTERFACE ${headers})
endforeach()
target_compile_definitions(PkgConfig::PROV_CLI_DEPS INTERFACE PROV_BUNDLED)

set(prov_bundled_objects $<TARGET_OBJECTS:bundled_sqlite> $<TARGET_OBJECTS:bundled_sodium>
    $<TARGET_OBJECTS:bundled_jansson> $<TARGET_OBJECTS:bundled_cjson> PARENT_SCOPE)

if(PROV_TESTS)
    find_sources(cmocka src/cmocka.c)
    add_library(bundled_cmocka STATIC ${cmocka}/src/cmocka.c)
    target_include_directories(bundled_cmocka SYSTEM PUBLIC ${cmocka}/include)
    target_compile_definitions(bundled_cmocka PRIVATE HAVE_SIGNAL_H HAVE_STRINGS_H HAVE_INTTYPES_H
        HAVE_MALLOC_H HAVE_SIGLONGJMP HAVE_STRSIGNAL HAVE_GCC_THREAD_LOCAL_STORAGE)
    add_library(PkgConfig::CMOCKA ALIAS bundled_cmocka)
endif()

# SQLite is in the public domain.
if(PROV_INSTALL)
    foreach(library sodium jansson cjson)
        install(FILES ${${library}}/LICENSE RENAME ${library}.txt
            DESTINATION ${CMAKE_INSTALL_DOCDIR}/licences)
    endforeach()
endif()
