# The package provcache. An ordinary build leaves it ready to import in BUILD/python, if Python's
# headers are there. The component `wheel` is what a wheel holds beside the Python files, whether
# scikit-build-core or pack_wheel.py makes it.
if(SKBUILD OR PROV_WHEEL)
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
# Debian's pyconfig.h includes another from here, where the portable build does not look.
target_compile_options(prov_python PRIVATE $<$<BOOL:${PROV_WHEEL}>:-idirafter/usr/include>)
target_compile_definitions(prov_python PRIVATE Py_LIMITED_API=0x030A0000 PY_SSIZE_T_CLEAN)
target_link_libraries(prov_python PRIVATE prov)
set_target_properties(prov_python PROPERTIES
    PREFIX "" OUTPUT_NAME _core SUFFIX .abi3.so LIBRARY_OUTPUT_DIRECTORY ${package}
    C_VISIBILITY_PRESET hidden BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH "$ORIGIN/lib")

if(SKBUILD OR PROV_WHEEL)
    set(scripts provcache-${PROJECT_VERSION}.data/scripts)
    set(data provcache-${PROJECT_VERSION}.data/data)
    if(SKBUILD)
        set(scripts ${SKBUILD_SCRIPTS_DIR})
        set(data ${SKBUILD_DATA_DIR})
    endif()

    # The package finds its copy of the library and the command beside it, however it is installed.
    # The command on PATH is a second copy, so that it starts without Python.
    set(in_wheel COMPONENT wheel EXCLUDE_FROM_ALL)
    install(PROGRAMS $<TARGET_FILE:prov_python> DESTINATION provcache ${in_wheel})
    foreach(folder provcache/bin ${scripts})
        install(PROGRAMS $<TARGET_FILE:prov_cli> DESTINATION ${folder} ${in_wheel})
    endforeach()
    foreach(folder provcache/lib ${data}/lib)
        install(PROGRAMS $<TARGET_FILE:prov> DESTINATION ${folder} ${in_wheel}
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
