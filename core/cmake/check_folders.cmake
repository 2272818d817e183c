# Fails if a file includes a header from a folder that comes after its own.
#
#   cmake -DLAYER=orm -DFOLDERS=node,graph,cache -P core/cmake/check_folders.cmake
#
# Run it in the top folder. A file that lies directly in LAYER/src/ may use every folder.
cmake_minimum_required(VERSION 3.21)

string(REPLACE "," ";" folders "${FOLDERS}")
get_filename_component(root ${LAYER}/src ABSOLUTE)
file(GLOB_RECURSE files RELATIVE ${root} ${root}/*.c ${root}/*.h)
list(FILTER files INCLUDE REGEX "/")

set(faults "")
foreach(file IN LISTS files)
    string(REGEX MATCH "^[^/]+" folder ${file})
    list(FIND folders ${folder} place)
    if(place EQUAL -1)
        list(APPEND faults "  ${LAYER}/src/${folder}/ has no place in the order")
        continue()
    endif()

    file(STRINGS ${root}/${file} includes REGEX "^#include \".*/")
    foreach(line IN LISTS includes)
        string(REGEX MATCH "\"(([^/]+)/[^\"]+)\"" quoted "${line}")
        set(header ${CMAKE_MATCH_1})
        list(FIND folders ${CMAKE_MATCH_2} place_of_header)
        if(place_of_header GREATER place AND EXISTS ${root}/${header})
            list(APPEND faults "  ${LAYER}/src/${file} includes ${header}")
        endif()
    endforeach()
endforeach()

if(faults)
    list(REMOVE_DUPLICATES faults)
    list(JOIN faults "\n" faults)
    list(JOIN folders " " order)
    message(FATAL_ERROR "Each folder of ${LAYER}/src/ may use only those before it:\n"
        "  ${order}\nBut:\n${faults}\n"
        "Move the shared code into the earlier folder, or pass it in as a function pointer. "
        "The order is set by prov_layer() in CMakeLists.txt.")
endif()
