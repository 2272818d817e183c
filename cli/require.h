/* Running out of memory. Unlike the library, the command gives up at once. */
#ifndef CLI_REQUIRE_H
#define CLI_REQUIRE_H

/* Return `memory`; if it is NULL, report that memory ran out and exit. */
void *cli_require(void *memory);

#endif
