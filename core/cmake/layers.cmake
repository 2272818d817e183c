# How the library's layers are built. Sources are found by glob, so a new file needs no edit here.

# Compiles files into `target` as `const char name[]`, NUL-terminated, joined in the order given.
function(prov_embed target name)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${ARGN})
    set(bytes "")
    foreach(file IN LISTS ARGN)
        file(READ ${file} hex HEX)
        string(REGEX REPLACE "(..)" "'\\\\x\\1'," hex "${hex}")
        string(APPEND bytes "${hex}\n")
    endforeach()
    set(source ${PROJECT_BINARY_DIR}/embedded/${name}.c)
    file(CONFIGURE OUTPUT ${source} CONTENT "const char @name@[] = {\n@bytes@0};\n" @ONLY)
    target_sources(${target} PRIVATE ${source})
endfunction()

# Makes the build of a layer fail if one of its folders includes from a later one. The folders are
# the remaining arguments. They are also written down for tests/project/test_modules.py.
function(prov_check_folders layer)
    list(JOIN ARGN "\n" lines)
    set(order ${PROJECT_BINARY_DIR}/layers/${layer}.folders)
    file(CONFIGURE OUTPUT ${order} CONTENT "${lines}\n")

    file(GLOB_RECURSE files CONFIGURE_DEPENDS ${layer}/src/*.c ${layer}/src/*.h)
    list(JOIN ARGN "," folders)
    set(script ${PROJECT_SOURCE_DIR}/core/cmake/check_folders.cmake)
    set(stamp ${PROJECT_BINARY_DIR}/layers/${layer}.checked)
    add_custom_command(OUTPUT ${stamp} DEPENDS ${script} ${order} ${files}
        COMMAND ${CMAKE_COMMAND} -DLAYER=${layer} -DFOLDERS=${folders} -P ${script}
        COMMAND ${CMAKE_COMMAND} -E touch ${stamp}
        WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
        COMMENT "Checking that the folders of ${layer} depend one way" VERBATIM)
    add_custom_target(prov_${layer}_folders DEPENDS ${stamp})
    add_dependencies(prov_${layer} prov_${layer}_folders)
endfunction()

set(prov_public_headers "")
set(prov_objects ${prov_bundled_objects})

# Builds LAYER/src/, whose folders follow FOLDERS in their order. A layer sees the public headers of
# the layers before it, and the private folders that follow SEES.
macro(prov_layer layer)
    cmake_parse_arguments(arg "" "" "FOLDERS;SEES" ${ARGN})
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${layer}/src/*.c)
    list(APPEND prov_public_headers ${PROJECT_SOURCE_DIR}/${layer}/include)
    if(sources OR "${layer}" STREQUAL core)
        add_library(prov_${layer} OBJECT ${sources})
        set_target_properties(prov_${layer} PROPERTIES
            POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
        target_include_directories(prov_${layer}
            PRIVATE ${prov_public_headers} ${layer}/src ${arg_SEES})
        target_include_directories(prov_${layer} SYSTEM PRIVATE ${PROV_LOADED_INCLUDE_DIRS})
        target_link_libraries(prov_${layer} PRIVATE PkgConfig::PROV_DEPS Threads::Threads)
        list(APPEND prov_objects $<TARGET_OBJECTS:prov_${layer}>)
        # Files that a layer carries: LAYER/assets/report.html becomes prov__asset_report_html.
        file(GLOB assets CONFIGURE_DEPENDS ${layer}/assets/*)
        foreach(asset IN LISTS assets)
            get_filename_component(name ${asset} NAME)
            string(MAKE_C_IDENTIFIER ${name} name)
            prov_embed(prov_${layer} prov__asset_${name} ${asset})
        endforeach()
        if(PROV_TESTS)
            prov_check_folders(${layer} ${arg_FOLDERS})
        endif()
        # Include paths cannot stop a hand-written declaration, so the layers up to here must
        # also link without those that follow. The engine takes two tables from plugins/: the
        # built-in plugins, and what is known of particular programs.
        if(PROV_TESTS AND NOT PROV_SANITIZE AND NOT PROV_BUNDLED)
            add_library(prov_up_to_${layer} MODULE ${prov_objects})
            set_target_properties(prov_up_to_${layer} PROPERTIES LIBRARY_OUTPUT_DIRECTORY layers)
            target_link_libraries(prov_up_to_${layer} PRIVATE ${prov_libraries})
            target_link_options(prov_up_to_${layer} PRIVATE LINKER:--no-undefined
                LINKER:--ignore-unresolved-symbol=prov__builtin_plugins
                LINKER:--ignore-unresolved-symbol=prov__known_programs)
        endif()
    endif()
endmacro()

# Builds each C file of `folder` into a program in `output`, linked to the remaining arguments.
function(prov_programs folder output)
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.c)
    foreach(source IN LISTS sources)
        get_filename_component(name ${source} NAME_WE)
        add_executable(${output}_${name} ${source})
        set_target_properties(${output}_${name} PROPERTIES
            OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${output})
        target_link_libraries(${output}_${name} PRIVATE ${ARGN})
        target_link_options(${output}_${name} PRIVATE LINKER:--as-needed)
    endforeach()
endfunction()
