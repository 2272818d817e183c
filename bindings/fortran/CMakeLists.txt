# The Fortran module. Its source is always installed, since a module file suits only the compiler
# that made it. If there is a Fortran compiler, it is also built, as prov::fortran.
if(PROV_INSTALL)
    install(FILES prov.f90 DESTINATION ${CMAKE_INSTALL_DATADIR}/prov)
endif()

if(NOT PROV_FORTRAN OR PROV_SANITIZE)
    return()
endif()
include(CheckLanguage)
check_language(Fortran)
if(NOT CMAKE_Fortran_COMPILER)
    return()
endif()
enable_language(Fortran)

# The options so far are for C.
set_directory_properties(PROPERTIES COMPILE_OPTIONS "" COMPILE_DEFINITIONS "")
if(PROV_WERROR AND CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
    add_compile_options(-std=f2018 -Wall -Wextra -Werror)
endif()

set(modules ${CMAKE_CURRENT_BINARY_DIR}/modules)
set(installed_modules ${CMAKE_INSTALL_LIBDIR}/prov/fortran)

add_library(prov_fortran STATIC prov.f90)
add_library(prov::fortran ALIAS prov_fortran)
set_target_properties(prov_fortran PROPERTIES EXPORT_NAME fortran POSITION_INDEPENDENT_CODE ON
    Fortran_MODULE_DIRECTORY ${modules} ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
target_include_directories(prov_fortran INTERFACE
    $<BUILD_INTERFACE:${modules}> $<INSTALL_INTERFACE:${installed_modules}>)
target_link_libraries(prov_fortran PUBLIC prov)

if(PROV_INSTALL)
    install(TARGETS prov_fortran EXPORT prov)
    install(FILES ${modules}/prov.mod DESTINATION ${installed_modules})
    configure_file(prov-fortran.pc.in prov-fortran.pc @ONLY)
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/prov-fortran.pc
        DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endif()
