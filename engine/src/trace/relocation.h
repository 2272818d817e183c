/* Which files an absolute path of a record stands for, when the record is checked somewhere else: in
 * a copy of the project, or under another home or temporary folder.
 *
 * A trace shows the path, and not how the program came by it. It may be written out in a script, or
 * be built from $HOME, $TMPDIR or the script's own place. So each reading must hold:
 *
 *     the path was                     and so this must match
 *     -------------------------------  ------------------------------------------------------------
 *     below a folder that this         only the path itself
 *       request names as well
 *     in the home folder               the same place in ours
 *     in the temporary folder          likewise
 *     near the project                 the same place relative to ours; not for a home's dot-files
 *     any of those three               the path itself too, while its old folder is still there;
 *                                      not for a home's dot-files
 *     in a folder that is gone, and    the path itself too
 *       that the run still spells out
 *     anything else                    the path itself
 *
 * A request names the folders of its search paths and of its program, and its absolute arguments.
 * The targets of the absolute links that the run followed count as named too. */
#ifndef PROV__TRACE_RELOCATION_H
#define PROV__TRACE_RELOCATION_H

#include <prov/json.h>

#include "trace/scope.h"

typedef struct prov__moved_folder {
    char *then, *now; /* real paths; both NULL if it has not moved */
    bool old_one_exists;
} prov__moved_folder;

/* Starts zeroed. */
typedef struct prov__relocation {
    prov__moved_folder project, home, temporary;
    char *old_home; /* even if it has not moved */
    bool is_needed;
    prov__strings named;

    /* Each is NULL unless the run spells it out, and is at or above the old project. */
    char *lost_folder; /* it is gone */
    /* The run wrote in it by absolute paths. Nothing tells which of those would move with a copy. */
    char *written_original;
} prov__relocation;

/* The real path of the run's home folder, or NULL if it has none. */
int prov__home_folder(char **out, const prov__trace_scope *scope);

/* The "origin" of a record that is made in this scope. */
int prov__origin_of(json_t **out, const prov__trace_scope *scope);

/* Clear `out` even after a failure. */
int prov__relocation_find(prov__relocation *out, const json_t *record,
                          const prov__trace_scope *scope);
/* Appends the paths that must match for a PATH of the record: one or more, the likeliest first. */
int prov__relocation_apply(prov__strings *out, const prov__relocation *relocation,
                           const prov__trace_scope *scope, const char *recorded);
void prov__relocation_clear(prov__relocation *relocation);

#endif
