/* Deciding whether a stored command may be served in place of a new one with the same key. The
 * context of both functions is the new command's process. */
#ifndef PROV__COMMAND_SOURCE_H
#define PROV__COMMAND_SOURCE_H

#include "cache/source.h"

/* All that needs none of the source's output files: its status, what the mode checks, and whether
 * it has the outputs that are asked for. Those become the command's results. */
int prov__command_accept_metadata(prov__verdict *verdict, prov__source *source, void *context);

/* All of that, and that the contents are there. It leaves the source with just the outputs that the
 * clone gets, and their files staged. */
int prov__command_accept_source(prov__verdict *verdict, prov__source *source, void *context);

#endif
