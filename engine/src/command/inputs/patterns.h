/* Finding the files that input patterns select.
 *
 * A pattern is a literal file or folder, and then perhaps a glob for what lies below it. One that
 * begins with "!" excludes what it matches. If that has no "/", it matches a name at any depth. */
#ifndef PROV__COMMAND_INPUTS_PATTERNS_H
#define PROV__COMMAND_INPUTS_PATTERNS_H

#include "base/buffer.h"
#include "base/strings.h"
#include "command/outputs/output.h"
#include "tree/tree.h"

/* The patterns of a command, and what they are read against. All of it is borrowed. */
typedef struct prov__input_patterns {
    const prov__strings *patterns;
    const char *project;
    const char *folder;              /* where relative patterns start */
    const prov__outputs *outputs;    /* left out, unless a pattern points into one; may be NULL */
    const prov__tree *absent_inputs; /* files that count as being there; may be NULL */
} prov__input_patterns;

/* Adds, undigested, all that they select. Fails with PROV_ENOTFOUND if one selects nothing. */
int prov__patterns_expand(prov__tree *tree, const prov__input_patterns *inputs, prov__core *core);

#endif
