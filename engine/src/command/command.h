/* A command as a calculation.
 *
 * Each file has a name, which is what is hashed and stored: its path relative to the project, or
 * PROV__OUTSIDE followed by its absolute path. The input files are the process's own repository, so
 * that the key of ten thousand of them costs one tree. Links from the nodes that supplied them are
 * history, and are not hashed. */
#ifndef PROV__COMMAND_COMMAND_H
#define PROV__COMMAND_COMMAND_H

#include <prov/command.h>

#include "checkout/claiming.h"
#include "checkout/names.h"
#include "command/outputs/clearing.h"
#include "exec/supervisor.h"
#include "identity/program.h"
#include "process/process.h"
#include "tree/restore.h"

#define PROV__FILE_LABELS "file_" /* how the labels of those links begin */
#define PROV__READ_LABELS "read_" /* and of those for files that a trace found */

#define PROV__NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

typedef struct prov__place {
    char *path; /* absolute */
    char *name;
} prov__place;

typedef struct prov__output {
    prov__place place;
    char *real;   /* its path, with the links among its folders resolved */
    char *behind; /* where the user's link at that place leads, if results go there; else NULL */
    prov__stamp link;   /* of that link */
    bool link_in_doubt; /* the command may make the link, rather than write through it */
    bool replaces_link; /* the result that is being restored takes the link's place after all */
    bool follow;        /* its path ends in "/": any link there is followed */
    bool premade;       /* a folder that no command made: it is emptied, and stays */
    bool implied;       /* found by a trace */
    bool excused;       /* it need not be in place */
} prov__output;

typedef struct prov__streams prov__streams;

typedef struct prov__command {
    /* The request. Parameters are substituted; `arguments` keeps all other placeholders. */
    unsigned flags;
    prov__strings arguments, patterns, declared_outputs, runtime, tools;
    prov__strings env;                      /* names */
    prov__strings params, unkeyed, secrets; /* NAME=VALUE; a secret that is unset has no "=" */
    prov__strings used_params;
    char *code_id, *stdin_path, *computer;
    bool ok_status[256];
    prov_output_fn *output;

    /* Where and how it runs. */
    char *folder, *project, *program;
    prov__strings final_arguments, environment;
    json_t *locale;
    struct {
        prov__output *items;
        size_t count, capacity;
    } outputs; /* sorted by name */
    bool outputs_declared;
    prov__strings named_in_outputs; /* inputs inside outputs, which arguments name */
    const char *pipeline_file;      /* the real path of the file that it is a step of, or NULL */
    int stdin_fd;
    char *stdin_spool, *stdin_name;

    struct prov__trace *trace;     /* if it is traced */
    struct prov__sandbox *sandbox; /* if it is confined */
    bool auditing;                 /* it runs in a scratch project, only to be compared */

    /* In a pipeline. */
    prov__tree
        assumed; /* absent files that count as inputs; with any, it can be served and not run */
    bool
        glancing; /* it will not run, and nothing has; PROV_EBUSY stands for reading a large file */

    json_t *findings; /* borrowed from the session */

    /* What the key rests on, besides the node's tree. */
    prov__tree watched;   /* programs */
    prov__strings absent; /* arguments that named nothing */

    /* One run, or one hit. */
    prov__claim_attempts claim;
    int64_t placements_mark; /* when the run began */
    prov__tree spared;       /* files among the outputs that prov's own streams use */
    bool streams_spared;     /* those have been looked for */
    prov__tree users_own;    /* files that are in the results, and that prov did not put there */
    prov__clearing clearing;
    bool failed;        /* the run did not make all its outputs */
    prov__tree results; /* the outputs, under their names */
    prov__restore restore;
    prov__streams *streams;
    prov__failure late; /* what to report once the run is recorded */
    int status;
    bool up_to_date;
} prov__command;

/* ---- request.c ---- */

/* Reads the caller's request. Free `command` even after a failure. */
int prov__command_read(prov__command *command, const prov_command *request);
void prov__command_free(void *state);
/* The text as it may be stored: with each secret's value replaced by its placeholder. */
json_t *prov__command_redact(const prov__command *command, const char *text);
/* The NAME=VALUE of a secret that `bytes` holds, or NULL. */
const char *prov__command_find_secret(const prov__command *command, const void *bytes, size_t size);

/* ---- place.c ---- */

/* The folder that the names of files in `folder` are relative to. */
int prov__project_of(char **out, const char *folder);
/* realpath() and prov__project_of(), through the command's findings. */
char *prov__real_folder(const prov__command *command, const char *path);
int prov__command_find_project(prov__command *command);
int prov__place_of(prov__place *out, const char *project, const char *folder, const char *path);
void prov__place_clear(prov__place *place);
/* A link label that is made from a name and is not yet a key of `taken`, which then gets it. */
int prov__name_label(char out[128], json_t *taken, const char *prefix, const char *name);

/* ---- inputs.c ---- */

/* Fills the node's tree: patterns, arguments that name files, standard input. */
int prov__inputs_gather(prov_process *process);
/* After the run: the first thing that the key rests on and that has moved, or NULL. */
int prov__inputs_find_changed(char **out, prov_process *process);

/* ---- glob.c ---- */

typedef enum prov__match {
    PROV__NO_MATCH,
    PROV__MAY_MATCH_BELOW,
    PROV__MATCH /* the path, or a folder above it */
} prov__match;

prov__match prov__glob_match(const char *glob, const char *path);
/* Adds, undigested, all that the command's patterns select. */
int prov__patterns_expand(prov__tree *tree, const prov__command *command, prov__core *core);

/* ---- key.c ---- */

/* Sets the attributes that describe programs, and finds the one to run. */
int prov__key_add_programs(prov_process *process);
/* Sets all other attributes, once the inputs are known. */
int prov__key_add_rest(prov_process *process);
/* Whether argument number `index` is one whose identity --code-id replaces. */
bool prov__argument_is_program(const prov__command *command, size_t index);

/* ---- outputs.c ---- */

int prov__outputs_declare(prov_process *process);
/* Makes these names, or none for NULL, the outputs beside the declared ones. */
int prov__outputs_imply(prov_process *process, const json_t *names);
/* The output at or above this name, or NULL. */
const prov__output *prov__output_covering(const prov__command *command, const char *name);
/* The label under which a command's node has the output with this name, or NULL. */
const char *prov__output_label(const prov_node *command, const char *name);
/* All the files that a command left, under their names. */
int prov__outputs_of(prov__tree *out, const prov__source *source);
/* After the run: makes the nodes. *missing is the first output that was not made, or NULL. `root`
 * is the folder that stood for "/" during a hermetic run, or for the project on a computer; else
 * NULL. */
int prov__outputs_collect(const prov__output **missing, prov_process *process, const char *root);
/* Makes a node of each output that the results have. */
int prov__outputs_make_nodes(prov__ports *ports, prov_process *process);
/* Whether it is a folder that a trace saw being made. Its files are outputs of their own. */
bool prov__output_is_bare_folder(const prov__command *command, const prov__output *output);

/* ---- streams.c ---- */

/* Runs the program, passing on and keeping its output. */
int prov__streams_record(prov__exit *out, prov_process *process, prov__launch launch);
/* Makes the nodes. *flaw says why they are not the whole output, or is NULL. */
int prov__streams_collect(const char **flaw, prov_process *process);
/* Moves a source's streams to `selected`, and opens them for replay. */
int prov__streams_select(prov__verdict *verdict, prov__ports *selected, prov__source *source,
                         prov_process *process);
int prov__streams_replay(prov_process *process);
void prov__streams_free(prov__streams *streams);

/* Takes a job's streams from the folder that they were fetched into. */
int prov__streams_adopt(prov_process *process, const char *folder);

/* ---- current.c ---- */

/* 1 if it has nothing to do, apart from the outputs with the `excused` names. Then adds the nodes
 * of its outputs, and `results` has their files. */
int prov__command_is_current(prov__ids *outputs, prov_process *process,
                             const prov__strings *excused);

/* ---- distant.c ---- */

extern const prov__process_kind prov__command_on_computer_kind;
/* These add what is on the computer to the key: a program, and an absolute path in an argument. */
int prov__on_computer_add_program(prov_process *process, const char *name, bool guessed);
int prov__on_computer_add_word(prov_process *process, const char *word);
/* One with no request, to be resumed. */
int prov__command_on_computer_blank(prov_process **out, prov_store *store);

/* ---- history.c: inside write transactions ---- */

/* Links a stored process from the nodes that hold these files, with labels that begin `prefix`. */
int prov__history_link(prov_process *process, const prov__tree *files, const char *prefix);
/* Notes where its outputs were left. */
int prov__history_note_outputs(prov_process *process);

/* ---- history.c: questions ---- */

/* Whether a command has left this tree as the output with this name. */
int prov__history_has_product(bool *out, prov_store *store, const char *name, int64_t tree);
/* Whether the folder at this output was there before every command that is known to have left it. */
int prov__history_is_premade(bool *out, prov_store *store, const char *name);
/* Whether a command wrote a file with this name and digest as part of the output `output`. */
int prov__history_was_written(bool *out, prov_store *store, const char *output, const char *name,
                              const prov__digest *digest);

/* ---- command.c ---- */

extern const prov__process_kind prov__command_kind;
prov__source_test prov__command_test, prov__command_screen;
int prov__command_claim(bool *won, prov_process *process);
int prov__command_link(prov_process *process);
int prov__command_record(prov_process *process);
/* After the run: makes the nodes. `root` is as for prov__outputs_collect(). */
int prov__command_collect(prov__ending *ending, prov_process *process, const char *root);
/* The state of a command of either kind; NULL for any other process. */
prov__command *prov__command_of(const prov_process *process);

/* Rules a result out of the cache. The first reason stands. */
int prov__not_cached(prov_process *process, const char *format, ...) PROV_PRINTF(2, 3);

#endif
