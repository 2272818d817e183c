/* Running out of memory. Unlike the library, the command gives up at once. */
#ifndef CLI_REQUIRE_H
#define CLI_REQUIRE_H

/* Return `memory`; if it is NULL, report that memory ran out and exit. */
void *cli_require(void *memory);

/* Set the status of that exit, which is otherwise CLI_EXIT_FAILURE. */
void cli_set_out_of_memory_status(int status);

#endif
