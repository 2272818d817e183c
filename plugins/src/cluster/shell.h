/* Running a shell line through a program that starts a shell, here or on another machine. */
#ifndef PROV__CLUSTER_SHELL_H
#define PROV__CLUSTER_SHELL_H

#include <prov/plugin.h>

/* What `sh -c` must be given. The line itself goes through standard input, so it can have any
 * length and any characters, whatever the user's login shell; one that is cut short is not run. */
#define PROV__SHELL_READER "IFS= read -r line && eval \"$(printf %b \"$line\")\""

/* The status when the program was killed, and the one with which ssh reports its own failure. A
 * line that ends with it is reported as 254. */
#define PROV__SHELL_LOST 255

/* Starts the program `arguments`, and then does what a transport's `run` does. What a login prints
 * before the line starts is dropped. With a NULL line, the program is simply run. */
int prov__shell_converse(int *status, char **errors, const char *const *arguments, const char *line,
                         int input, prov_write_fn *write, void *context);

#endif
