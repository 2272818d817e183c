# The package provcache. An ordinary build leaves it ready to import in BUILD/python, if Python's
# headers are there. Under scikit-build-core it is installed into a wheel.
if(SKBUILD)
    find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
elseif(PROV_TESTS AND NOT PROV_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
    find_package(Python 3.10 QUIET COMPONENTS Interpreter Development.Module)
endif()
if(NOT Python_FOUND)
    return()
endif()

set(package ${PROJECT_BINARY_DIR}/python/provcache)

file(GLOB sources CONFIGURE_DEPENDS core/*.c)
add_library(prov_python MODULE ${sources})
target_include_directories(prov_python SYSTEM PRIVATE ${Python_INCLUDE_DIRS})
target_compile_definitions(prov_python PRIVATE Py_LIMITED_API=0x030A0000 PY_SSIZE_T_CLEAN)
target_link_libraries(prov_python PRIVATE prov)
set_target_properties(prov_python PROPERTIES
    PREFIX "" OUTPUT_NAME _core SUFFIX .abi3.so LIBRARY_OUTPUT_DIRECTORY ${package}
    C_VISIBILITY_PRESET hidden BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH "$ORIGIN/lib")

if(SKBUILD)
    # The package finds its copy of the library and the command beside it, however it is installed.
    # The command on PATH is a second copy, so that it starts without Python.
    install(TARGETS prov_python DESTINATION provcache)
    install(PROGRAMS $<TARGET_FILE:prov_cli> DESTINATION provcache/bin)
    install(PROGRAMS $<TARGET_FILE:prov_cli> DESTINATION ${SKBUILD_SCRIPTS_DIR})
    foreach(folder provcache/lib ${SKBUILD_DATA_DIR}/lib)
        install(PROGRAMS $<TARGET_FILE:prov> DESTINATION ${folder}
            RENAME libprov.so.${PROJECT_VERSION_MAJOR})
    endforeach()
else()
    file(MAKE_DIRECTORY ${package})
    file(GLOB modules CONFIGURE_DEPENDS provcache/*.py)
    foreach(target IN LISTS modules ITEMS ${PROJECT_BINARY_DIR}/bin ${PROJECT_BINARY_DIR}/lib)
        get_filename_component(name ${target} NAME)
        file(CREATE_LINK ${target} ${package}/${name} SYMBOLIC)
    endforeach()
endif()
