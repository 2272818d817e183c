# Writes OUTPUT: the table of every `const cli_command command_NAME = {` in the files under FOLDER.
file(GLOB_RECURSE sources ${FOLDER}/*.c)
set(names "")
foreach(source IN LISTS sources)
    file(READ ${source} text)
    string(REGEX MATCHALL "\nconst cli_command command_[a-z0-9_]+ =" found "${text}")
    list(APPEND names ${found})
endforeach()
list(TRANSFORM names REPLACE ".*(command_[a-z0-9_]+) =" "\\1")
list(SORT names)

set(declarations "")
set(entries "")
foreach(name IN LISTS names)
    string(APPEND declarations "extern const cli_command ${name};\n")
    string(APPEND entries "    &${name},\n")
endforeach()
file(WRITE ${OUTPUT} "#include \"table.h\"\n\n${declarations}\n"
    "const cli_command *const cli_commands[] = {\n${entries}    NULL};\n")
