/* The part of prov export that writes an RO-Crate, with a report as its preview. */
#ifndef CLI_CRATE_H
#define CLI_CRATE_H

#include "command.h"

/* --title, --author and --license. */
extern const cli_group cli_crate_group;

/* Whether --format, or else the name of the file to write, asks for a crate. */
bool cli_wants_crate(const cli_call *call, const char *path);

/* Write the lineage of the call's one argument. */
int cli_export_crate(const cli_call *call, const char *path);

#endif
