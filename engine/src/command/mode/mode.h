/* What a mode of a command consists of. table.c has the modes themselves.
 *
 * A mode answers four questions, each apart from the others: how the key is made, how a source is
 * checked, how the run is observed, and where it takes place. The steps of a command ask these
 * tables, and never which mode it is in. */
#ifndef PROV__COMMAND_MODE_MODE_H
#define PROV__COMMAND_MODE_MODE_H

#include "command/outputs/output.h"
#include "exec/supervisor.h"
#include "process/process.h"

/* How the key is made. Each function may be NULL. */
typedef struct prov__key_rules {
    /* Before all else. It puts the mode's name into the key, so that a request is served only by a
     * run that was guarded as it asks. */
    int (*start)(prov_process *process);

    bool guesses_programs;    /* those that a launcher or a shell line seems to run are hashed */
    bool hashes_named_files;  /* so are the files that arguments name */
    bool needs_sure_programs; /* a command whose plan has a `program_doubt` is not cached */
    bool trusts_guesses;      /* a shell line is not checked strictly against what was guessed */
    bool leaves_out_overwritten_files; /* see observed/overwritten.h */

    /* For a command that runs on another machine, these take the place of looking here. */
    int (*add_program)(prov_process *process, const char *name, bool guessed);
    int (*add_absolute_path)(prov_process *process, const char *path);       /* from an argument */
    int (*run_line)(char **output, prov_process *process, const char *line); /* a runtime line */

    /* After all else. */
    int (*finish)(prov_process *process);
} prov__key_rules;

/* How a source with the right key is checked further. If it passes, *record may be a node that the
 * clone gets as its output PROV__TRACE_LABEL. The caller frees that. */
typedef int prov__source_check(prov__verdict *verdict, prov_node **record, prov__source *source,
                               prov_process *process);

/* How a run is observed. They come in this order. `set_up`, `begin` and `record_findings` are
 * required, as even a run that is not observed may be served by one that was. */
typedef struct prov__observation {
    /* Before the key is made. */
    int (*set_up)(prov_process *process);
    /* As that of a prov__process_kind. */
    int (*refine_lock)(prov__digest *lock, prov_process *process);
    /* After a miss: forgets what was taken on from sources that were then rejected. */
    int (*begin)(prov_process *process);
    /* Changes the launch so that it is observed. */
    int (*attach)(prov__launch *launch, prov_process *process);
    /* If that is not permitted here: lets it run unobserved. Without this, the run fails. */
    int (*give_up)(prov_process *process, const char *reason);
    /* After an observed run: finds its inputs and outputs. */
    int (*analyse)(prov_process *process);

    /* Once the outputs have been read, and before they become nodes: has the last word on which
     * they are. May be NULL. */
    int (*settle_outputs)(prov_process *process);
    /* Once those are collected: rules it out of the cache if a hit could not stand in for it. */
    int (*judge)(prov_process *process);
    /* Inside the transaction that stores the outputs, run or cloned. */
    int (*record_findings)(prov_process *process);

    /* Every file counts, the system's own too, and all that the run wrote in the project is kept. */
    bool is_strict;
} prov__observation;

/* Where a run takes place. Each function may be NULL. They come in this order. */
typedef struct prov__venue {
    /* Before the key is made. */
    int (*set_up)(prov_process *process);
    /* Before a run on this machine that has outputs: gets their places ready. */
    int (*make_room)(prov_process *process);
    /* Changes the launch so that it is confined. */
    int (*confine)(prov__launch *launch, prov_process *process);
    /* For a run that does not write its outputs in their places: the path at which it has left one.
     * They are then restored, as on a hit. */
    int (*locate_output)(char **path, const prov_process *process, const prov__output *output);
    /* Right before that restoring. */
    int (*before_restoring)(prov_process *process);

    /* The run shares no files with this machine, so nothing that happens here can disturb it. */
    bool is_other_machine;
} prov__venue;

typedef struct prov__mode {
    const prov__key_rules *key;
    prov__source_check *check_source;     /* NULL if the key alone decides */
    const prov__observation *observation; /* NULL if it has nothing to do with records */
    const prov__venue *venue;
} prov__mode;

#endif
