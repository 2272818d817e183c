/* Showing a pipeline's progress: a line for each step or for all the new points of a sweep, and on a terminal a status line that keeps
 * count. */
#ifndef CLI_BOARD_H
#define CLI_BOARD_H

#include <stdbool.h>
#include <stdint.h>

#include <prov/json.h>
#include <prov/prov.h>

#include "print/columns.h"

/* Start from a zeroed board, and set what is wanted of the first three fields. */
typedef struct cli_board {
    bool json;  /* print a JSON record for each step */
    bool dry;   /* nothing runs: the states are forecasts */
    bool quiet; /* mention only failures */

    /* The rest is private. */
    int64_t counts[PROV_STEP_WAITING + 1]; /* of the steps, by state */
    int64_t done;
    int64_t total;
    double seconds_saved;
    json_t *running;                   /* an object whose keys are the names of the running steps */
    bool mid_line;                     /* a step's output has not ended its line */
    json_t *endings;                   /* the state in which each step has ended, by its name */
    json_t *records;                   /* likewise, for --json */
    struct cli_new_points *new_points; /* those that have yet to be mentioned */
    json_t *resting;                   /* its keys are the steps that rest on an accepted edit */
    json_t *unwatched; /* likewise, those that are up to date but were not fully watched */
    cli_table forecasts;
} cli_board;

/* The callbacks of a make, for the states of steps and for their output. Their context is the
 * board. */
prov_step_fn cli_board_report;
prov_output_fn cli_board_output;

/* Sum up a make that ended with `rc`, and release the board. Returns the command's result. */
int cli_board_finish(cli_board *board, int rc);

#endif
