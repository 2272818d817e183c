/* A lineage in memory. It has all that is needed to run its steps but the contents of their files,
 * and so is the same whether it came from a store or from a crate.
 *
 * Invariants: a step is fed only by steps before it. All its trees are settled, and so no name in
 * them leaves the folder that it is laid out in. */
#ifndef PROV__REPRODUCE_LINEAGE_H
#define PROV__REPRODUCE_LINEAGE_H

#include <prov/lineage.h>

#include "archive/zip_reader.h"
#include "audit/absolute_paths.h"
#include "base/buffer.h"
#include "base/strings.h"
#include "checkout/names.h"
#include "graph/node_set.h"
#include "tree/tree.h"

/* Among a step's outputs, what it printed. Its standard input is the input PROV__STDIN_NAME. */
#define PROV__STDOUT_NAME PROV__STORE_NAME "/stdout"
#define PROV__STDERR_NAME PROV__STORE_NAME "/stderr"

typedef struct prov__lineage_step {
    /* An object. Beside these, it has the attributes of the command that step_record.c lists:
     *
     *     "name", "uuid", "started", "ended", "arguments", "programs"
     *     "outputs":          the files and folders that it made, which hold all of `outputs`
     *     "declared_inputs", "declared_outputs"
     *     "stdout", "stderr": the file that the stream was redirected to, if a later step read that
     *     "secrets":          the names of its secrets
     *     "given_variables":  those of its "env" and "unkeyed", if their values are not there
     *     "seen_variables":   those of the variables that it could have read
     *     "variable_change":  how one of those differs now, in words
     *     "other_makers":     the calculations that made its inputs, and are not commands
     *     "has_joined_input": true if what a step printed is only a part of one of its inputs
     *     "lists_project":    true if it listed the project's top folder
     *     "read_beside":      the paths that it read by way of "..", outside the project
     *     "wrote_outside":    those that it wrote outside the project
     *     "spells_project":   an input that has the project's absolute path in its text
     *     "origin":           the folder of the project that it ran in
     *     "absolute_input", "absolute_output":     a file that it read or wrote by an absolute path
     *     "changed_original": a file that it read so, and that is no longer the same in "origin"
     *     "unwatched":        true if only what it declared is known
     *     "lost_record":      true if it was watched, and the record of that is gone
     *     "unkept_outputs":   those of its "outputs" that the store knows only by their digests
     *     "appended_inputs":  its inputs that other runs added to
     *     "made_outside":     the files outside the project that it read, and that other runs wrote
     *     "withheld_inputs", "withheld_outputs":   what a crate leaves out
     *     "on_computer":      true if it ran as a job
     *     "accepted":         the edited files, if it ran with others and rests on an acceptance
     *     "acceptance":       that acceptance in words, with who gave it and why
     *     "invalid":          true if it is invalidated */
    json_t *facts;

    prov__tree inputs; /* with the links and folders that it needs */
    prov__tree outputs;
    json_t *feeds; /* {INPUT: {"step": INDEX, "output": NAME}} for what earlier steps make */

    /* Set by survey.h, in words. Each may be NULL. */
    char *obstacle; /* why it cannot run */
    char *lack;     /* something that it may fail without */
    char *caveat;   /* something that is not as it was */
    char *claim;    /* the acceptance that it rests on */
    char *gap;      /* why it may not run on new outputs alone, so that no verdict is complete */
    char
        *missing_program; /* a lack that explains any difference, as a shell line goes on past it */
} prov__lineage_step;

struct prov_lineage {
    struct {
        prov__lineage_step *items;
        size_t count, capacity;
    } steps;

    /* The result is made by the last step. */
    char *result_output; /* its name among that step's outputs; "" for all of them */
    char *result_name;   /* what the user calls it */

    /* {PATH: DIGEST} for the files outside the project that steps used. The digest is null if they
     * saw different contents there. */
    json_t *outside_files;
    json_t *warnings; /* NULL until they are asked for */

    /* Where contents come from: a store and its project, or else a crate. */
    prov_store *store;
    char *project;
    prov__node_set nodes; /* of the steps */
    char *crate_path;
    prov__zip_reader crate;
    json_t *members; /* {DIGEST: {"name": MEMBER, "size": SIZE}} for what the crate holds */
};

int prov__lineage_new(prov_lineage **out);

/* Appends a step with no facts and no files. *out is good until the next is added. */
int prov__lineage_add_step(prov__lineage_step **out, prov_lineage *lineage);

/* ---- Facts ---- */

/* These give NULL if the step has no such fact. The text is as JSON has it, for showing. */
json_t *prov__fact(const prov__lineage_step *step, const char *key);
const char *prov__fact_text(const prov__lineage_step *step, const char *key);

/* The bytes that a text stands for, or NULL if there is no such fact. */
int prov__fact_bytes(char **out, const prov__lineage_step *step, const char *key);

/* Appends the bytes of each item of a list. */
int prov__fact_list(prov__strings *out, const prov__lineage_step *step, const char *key);

/* Appends to a list, which it makes if need be. */
int prov__fact_append(prov__lineage_step *step, const char *key, const char *bytes);

/* ---- Files ---- */

/* The item of "members" with a file's contents, or NULL. */
const json_t *prov__lineage_member(const prov_lineage *lineage, const prov__entry *file);

/* The item of "feeds" for this input. *out is NULL if it is a first input. */
int prov__feed_find(json_t **out, const prov__lineage_step *step, const char *input);

/* The index of the step that such an item names. */
size_t prov__feed_step(const json_t *feed);

/* Whether an entry of its inputs is a file that no earlier step makes. */
int prov__is_first_input(bool *out, const prov__lineage_step *step, const prov__entry *input);

/* What the user called an input or an output. Only for a stream is that another name. If a stream
 * had no file in the project, *out is NULL. */
int prov__file_name_in_project(char **out, const prov__lineage_step *step, const char *name);

/* A name for messages: "stdout" for that stream, and so on. It points into `name`. */
const char *prov__file_name_shown(const char *name);

/* Whether `name`, or a folder above it, is in a sorted list. */
bool prov__names_cover(const prov__strings *sorted, const char *name);

/* ---- Showing a step ---- */

/* Appends a word for a shell, in quotes if it needs them. */
void prov__line_add_word(prov__buffer *line, const char *word);

/* Appends the path that leads from a step's folder to the file with this name. */
void prov__line_add_path(prov__buffer *line, const char *folder, const char *name);

/* Its command, with its folder and its redirections, as a shell line. NULL if memory is short. */
json_t *prov__step_command_line(const prov__lineage_step *step);

/* An object with its "name", "command" and "uuid". NULL if memory is short. */
json_t *prov__step_heading(const prov__lineage_step *step);

/* Gives `wish`, or that with a number after it: a name that is not yet a key of the object `taken`,
 * which then gets it. NULL if memory is short. */
json_t *prov__unique_name(json_t *taken, const char *wish);

/* Likewise for the step's name, in characters that are safe in a path, a URL and a pipeline. */
json_t *prov__step_plain_name(json_t *taken, const prov__lineage_step *step);

#endif
