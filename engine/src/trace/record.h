/* The record of a watched or traced run: what must be true for the run to go the same way again.
 * recording.h makes a record, and check.h compares one with the present.
 *
 * It is a JSON object. Those of release 1.0 have only "paths", "listings", "project" and "written".
 *
 * What a hit requires:
 *
 *     "paths":      {PATH: STATE or [STATE, ...]}   what the run found; see state.h
 *     "listings":   {PATH: {"names": ["NAME/KIND", ...], "except": {NAME: true}, "modules": true}}
 *     "attributes": {PATH: DIGEST}                  of the extended attributes that users set
 *     "modes":      {PATH: BITS}                    the permissions of a file that it amended
 *     "left":       {PATH: STATE}                   what it left, and a hit does not restore
 *     "declared":   {NAME: {"before": STATE, "indifferent": true, "absolute": true}}
 *     "variables", "search":                        see variables.h and search_paths.h
 *
 * A folder that was listed must hold just the "names", apart from those under "except". With
 * "modules", only the names that could be imported count.
 *
 * Nothing is recorded inside a declared output. Its "before" says whether the run found it absent or
 * an empty folder, if it looked. It is "indifferent" if the run could not tell what was there, and
 * "absolute" if the run wrote there by an absolute path.
 *
 * Where it ran, so that a copy can check its own files (relocation.h):
 *
 *     "origin":   {"project": FOLDER, "home": FOLDER, "temporary": FOLDER}
 *     "project":  the same folder, if the run reached into it by absolute paths
 *     "absolute": {PATH: true or STATE}   those paths; with the state that it left, if it wrote one
 *
 * What it did:
 *
 *     "written": [PATH, ...]   the files that it left in the project, and that a hit restores
 *     "contested": [PATH, ...] those that another run wrote at the same time, and that it left out
 *     "logs":    [PATH, ...]   those that it only added to
 *     "log_sizes": {PATH: SIZE}   how long it left the logs in the project
 *     "log_ends": {PATH: DIGEST}  for a function, their last bytes then, which must still be there
 *     "removed": [PATH, ...]   those in the project that were there before it, and are gone
 *     "scratch": [PATH, ...]   those that it wrote and may have read back, or made and removed
 *     "texts":   [PATH, ...]   those that it read and that need not match, but may name variables
 *     "unseen":  why it was not seen in full, in words
 *
 * A PATH is relative to the project if the run reached it from there, even by "..". Otherwise it is
 * absolute. */
#ifndef PROV__TRACE_RECORD_H
#define PROV__TRACE_RECORD_H

#include <prov/json.h>

#include "tree/tree.h"

/* The BITS of "modes". The execute bit is part of a STATE. */
#define PROV__READ_AND_WRITE_BITS 0666

/* Adds the files of the project that a record has digests for, and settles the tree. Their sizes
 * are left 0. With `layout`, it also adds the links and folders that the run found. */
int prov__trace_inputs(prov__tree *out, const json_t *record, bool layout);

/* Likewise for any object from PATHs to STATEs, which may be NULL. */
int prov__record_files(prov__tree *out, json_t *paths, bool layout);

/* Whether a PATH lies inside the project. */
bool prov__record_path_is_inside(const char *path);

/* The absolute path that a PATH stands for in this project. *out is NULL after a failure. */
int prov__record_locate(char **out, const char *project, const char *key);

/* Gives an object whose keys are all the PATHs that the run is recorded to have changed. The value
 * is false for a log. Release it even after a failure. */
int prov__record_changed_paths(json_t **out, const json_t *record);

#endif
