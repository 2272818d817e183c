/* Talking to a shell that another program starts, here or on another machine. */
#ifndef PROV__SHELL_LINK_H
#define PROV__SHELL_LINK_H

#include <prov/json.h>
#include <prov/plugin.h>

/* What `sh -c` must be given. The line itself goes through standard input, so it can have any
 * length and any characters, whatever the user's login shell; one that is cut short is not run. */
#define PROV__SHELL_READER "IFS= read -r line && eval \"$(printf %b \"$line\")\""

/* Starts `arguments`, and does as a transport's `run`. What a login prints first is dropped. The
 * line's own status is never 255. With a NULL line, the program is simply run. */
int prov__shell_converse(int *status, char **errors, const char *const *arguments, const char *line,
                         int input, prov_write_fn *write, void *context);

/* The computer's description. */
int prov__site_value(json_t **out, const prov_site *site);

#endif
