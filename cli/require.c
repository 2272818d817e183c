#include "require.h"

#include <stdio.h>
#include <stdlib.h>

#include "command.h"

static int out_of_memory_status = CLI_EXIT_FAILURE;

void *cli_require(void *memory)
{
    if (!memory) {
        fputs("prov: out of memory\n", stderr);
        exit(out_of_memory_status);
    }
    return memory;
}

void cli_set_out_of_memory_status(int status)
{
    out_of_memory_status = status;
}
