file(GLOB_RECURSE cli_sources CONFIGURE_DEPENDS *.c)
file(GLOB_RECURSE command_sources CONFIGURE_DEPENDS commands/*.c)
set(generated ${CMAKE_CURRENT_BINARY_DIR})

add_custom_command(OUTPUT ${generated}/command_table.c
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${CMAKE_CURRENT_SOURCE_DIR}/commands
            -DOUTPUT=${generated}/command_table.c -P ${CMAKE_CURRENT_SOURCE_DIR}/collect.cmake
    DEPENDS collect.cmake ${command_sources}
    COMMENT "Collecting the command table"
    VERBATIM)

add_executable(prov_cli ${cli_sources} ${generated}/command_table.c)
target_include_directories(prov_cli PRIVATE .)
include(linking.cmake)
set_target_properties(prov_cli PROPERTIES
    OUTPUT_NAME prov RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
# CMake's own path for the build tree has an empty entry, which stands for the working folder.
set(rpath "$ORIGIN/../lib" ${CMAKE_INSTALL_RPATH})
list(REMOVE_DUPLICATES rpath)
set_target_properties(prov_cli PROPERTIES BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH "${rpath}")
foreach(shell bash zsh fish)
    prov_embed(prov_cli cli_${shell}_script ${CMAKE_CURRENT_SOURCE_DIR}/completions/prov.${shell})
endforeach()

set(report ${CMAKE_CURRENT_SOURCE_DIR}/assets/report)
prov_embed(prov_cli cli_report_head ${report}/head.html)
prov_embed(prov_cli cli_report_style ${report}/style.css)
prov_embed(prov_cli cli_report_body ${report}/body.html)
# These are joined into one script. Each uses only those before it.
set(scripts elements study values view layout overview table runs figures plot diff compare details
    main)
list(TRANSFORM scripts REPLACE ".+" "${report}/\\0.js")
prov_embed(prov_cli cli_report_script ${scripts})

if(PROV_INSTALL)
    install(TARGETS prov_cli)
    set(data ${CMAKE_INSTALL_DATADIR})
    install(FILES completions/prov.bash RENAME prov DESTINATION ${data}/bash-completion/completions)
    install(FILES completions/prov.zsh RENAME _prov DESTINATION ${data}/zsh/site-functions)
    install(FILES completions/prov.fish DESTINATION ${data}/fish/vendor_completions.d)
    if(CMAKE_CROSSCOMPILING_EMULATOR OR NOT CMAKE_CROSSCOMPILING)
        add_custom_command(TARGET prov_cli POST_BUILD
            COMMAND prov_cli help --man > ${generated}/prov.1
            BYPRODUCTS ${generated}/prov.1)
        install(FILES ${generated}/prov.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
    endif()
endif()
