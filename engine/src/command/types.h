/* The state of a process that is a command. Only the modules of this folder use it.
 *
 *     request  what the caller asked for                         request.h
 *     plan     what that comes to here: places, files, programs  plan.h
 *     mode     how it is keyed, checked, observed and run        mode/mode.h
 *     run      what one run or one hit keeps track of
 *
 * Each file has a name, which is what is hashed and stored (checkout/names.h). The input files are
 * the node's own tree, so that the key of ten thousand of them costs one tree. Links from the nodes
 * that supplied them are history, and are not hashed. */
#ifndef PROV__COMMAND_TYPES_H
#define PROV__COMMAND_TYPES_H

#include "checkout/claiming.h"
#include "checkout/names.h"
#include "command/mode/mode.h"
#include "command/outputs/clearing_state.h"
#include "command/plan.h"
#include "command/request.h"
#include "command/streams/parts.h"
#include "process/process.h"
#include "tree/restore.h"

/* A shell reports a program that a signal ended as this plus the signal's number. */
#define PROV__SIGNAL_STATUS 128

/* Where one of our own streams led when the command's output was first passed on to it. */
typedef struct prov__destination {
    bool is_known;
    bool is_file;
    int64_t start; /* the position in that file */
} prov__destination;

typedef struct prov__run {
    /* The places of its outputs. */
    prov__claim_attempts claim;
    int64_t placements_mark; /* when the run began */
    prov__tree spared;       /* files among the outputs that prov's own streams use */
    bool streams_spared;     /* those have been looked for */
    prov__clearing clearing;
    /* The real paths of the found outputs that observed/side_files.h has looked at, each with
     * whether it was contested. May be NULL. */
    json_t *judged_outputs;

    /* What its mode needs. Each is NULL in the other modes. */
    struct prov__trace *trace;
    struct prov__sandbox *sandbox;
    struct prov__submission *submission;

    /* Its standard output and error: those of a real run, or those of a source. */
    struct prov__kept_streams *streams;
    struct prov__replay *replay;
    prov__destination destinations[PROV__PART_COUNT]; /* by the number of the stream */

    /* Its files. */
    prov__tree results;       /* the outputs, under their names */
    prov__tree users_own;     /* files that are in the results, and that prov did not put there */
    prov__restore restore;    /* how the results get to their places */
    bool up_to_date;          /* a source's results are all in place already */
    prov__strings overlooked; /* the side files that the source does without */
    int64_t source;           /* see in_pipeline.h */
    bool source_shares_name;  /* see renaming.h */
    json_t *accepted;         /* what that source rests on; may be NULL */
    bool had_rival;           /* another run wrote one of its outputs at the same time */

    /* How it ended. */
    bool is_observed;
    int status;                 /* as a shell would give it; -1 until it is known */
    bool failed;                /* the run did not make all its outputs */
    prov__failure late_failure; /* what to report once the run is recorded */
} prov__run;

typedef struct prov__command {
    prov__request request;
    prov__plan plan;
    const prov__mode *mode; /* NULL until it is prepared */
    prov__run run;
} prov__command;

#endif
