/* What the commands that work on a prov_lineage share. */
#ifndef CLI_LINEAGE_H
#define CLI_LINEAGE_H

#include <prov/json.h>

#include "command.h"

/* Take from the store the lineage of what a word of the command line names: a node or a file. */
int cli_load_lineage(prov_lineage **out, prov_store *store, const char *word);

/* Whether a path ends with .crate.zip, as the name of a crate should. */
bool cli_names_crate(const char *path);

/* Print the "warnings" of a report on a lineage, as messages. */
void cli_tell_warnings(const json_t *report);

#endif
