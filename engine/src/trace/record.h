/* The record of a traced run: what must be true of the files for the run to go the same way again.
 *
 *     {"paths":    {PATH: STATE or [STATE, ...]},
 *      "listings": {PATH: {"names": ["NAME/KIND", ...], "except": {NAME: true}}},
 *      "project":  where it ran, if it reached into the project by absolute paths,
 *      "written":  [PATH, ...]}
 *
 * A PATH is relative to the project, or absolute. It must be in its STATE, or in any one of a list
 * of them. A STATE is "absent", "folder", "other", "unreadable", "link TARGET", or "file" or
 * "executable", with or without a digest.
 *
 * A folder that was listed must hold just the "names", apart from those under "except". A KIND is
 * "d" for a folder, "l" for a link and "f" for anything else.
 *
 * "written" is no requirement. It lists what the run left in the project.
 *
 * recording.h makes a record, and check.h compares one with the files. */
#ifndef PROV__TRACE_RECORD_H
#define PROV__TRACE_RECORD_H

#include "tree/tree.h"

/* Adds the files of the project that a record has digests for, and settles the tree. Their sizes
 * are left 0. With `layout`, it also adds the links and folders that the run found. */
int prov__trace_inputs(prov__tree *out, const json_t *record, bool layout);

#endif
