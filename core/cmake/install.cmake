# The libraries and headers, a pkg-config file, a CMake package and a .deb. Nothing that is
# installed names its prefix, so an install can be moved.
include(CMakePackageConfigHelpers)

install(TARGETS prov prov_static EXPORT prov INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
foreach(folder IN LISTS prov_public_headers)
    install(DIRECTORY ${folder}/prov TYPE INCLUDE)
endforeach()
install(FILES engine/prov.schema.json DESTINATION ${CMAKE_INSTALL_DATADIR}/prov)
install(FILES README.md TYPE DOC OPTIONAL)
install(DIRECTORY docs TYPE DOC PATTERN __pycache__ EXCLUDE REGEX "examples/CMakeLists.txt" EXCLUDE)

set(pkgconfig_folder ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig)
file(RELATIVE_PATH pkgconfig_to_include ${pkgconfig_folder} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
file(RELATIVE_PATH pkgconfig_to_data ${pkgconfig_folder} ${CMAKE_INSTALL_FULL_DATADIR})
list(JOIN prov_requires ", " pkgconfig_requires)
string(REPLACE ">=" " >= " pkgconfig_requires "${pkgconfig_requires}")
configure_file(${CMAKE_CURRENT_LIST_DIR}/prov.pc.in prov.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/prov.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/prov)
install(EXPORT prov NAMESPACE prov:: FILE prov-targets.cmake DESTINATION ${package_folder})
configure_file(${CMAKE_CURRENT_LIST_DIR}/prov-config.cmake.in prov-config.cmake @ONLY)
write_basic_package_version_file(prov-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/prov-config.cmake ${PROJECT_BINARY_DIR}/prov-config-version.cmake
    DESTINATION ${package_folder})

if(PROJECT_IS_TOP_LEVEL)
    set(CPACK_GENERATOR DEB)
    set(CPACK_PACKAGE_CONTACT "The prov project")
    set(CPACK_STRIP_FILES ON)
    set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
    set(CPACK_DEBIAN_PACKAGE_SECTION science)
    set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
        "prov records how every result was made, and never computes the same thing twice.
This package holds the prov command, the C library and its headers.")
    set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
    set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON) # also runs ldconfig on installation
    set(CPACK_DEBIAN_PACKAGE_DEPENDS libzstd1) # loaded when used, so it is not found by itself
    set(CPACK_DEBIAN_PACKAGE_RECOMMENDS
        "libzip4 | libzip5, libcurl4, pkg-config, libsqlite3-dev, libsodium-dev, libjansson-dev, libcjson-dev")
    set(CPACK_DEBIAN_PACKAGE_SUGGESTS "graphviz, openssh-client")
    include(CPack)
endif()
