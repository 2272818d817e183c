cmake_minimum_required(VERSION 3.21)
project(sum C)

find_package(prov REQUIRED)
add_library(sum MODULE sum.c)
set_target_properties(sum PROPERTIES PREFIX "")
target_link_libraries(sum PRIVATE prov::prov)
