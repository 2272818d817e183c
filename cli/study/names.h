/* The names by which a person knows the nodes of a study: those of its steps and files.
 *
 * Nodes that play the same part are a *family*: the runs of one step, or the files that those runs
 * wrote under names that differ only by their parameters. Families are only for showing nodes
 * together, so they may rest on a guess. */
#ifndef CLI_STUDY_NAMES_H
#define CLI_STUDY_NAMES_H

#include <stdbool.h>

#include <prov/json.h>
#include <prov/prov.h>

#include "print/phrases.h"

typedef struct cli_name {
    cli_phrase own;    /* "energy[a=3.6]", "e/3.6.log" */
    cli_phrase family; /* "energy"; for a file, its name with a star for each part that varies */
    bool is_point;     /* of a pipeline's sweep */
} cli_name;

/* Start from a zeroed namer. */
typedef struct cli_namer {
    json_t *outputs; /* [own, family] by id, for the outputs of the calculations named so far */
} cli_namer;

/* Name a node. An output is known by its path only if its calculation was named before it. */
int cli_name_node(cli_name *out, cli_namer *namer, prov_node *node);

/* Free what the namer has learnt. */
void cli_namer_clear(cli_namer *namer);

/* Whether a process is a run of `prov run`, or of a pipeline's step. */
bool cli_is_command(const prov_node *node);

/* Whether a process is a run of `prov make`. */
bool cli_is_make(const prov_node *node);

#endif
