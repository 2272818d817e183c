/* Showing a pipeline's progress: a line for each step, and on a terminal one that keeps count. */
#ifndef CLI_BOARD_H
#define CLI_BOARD_H

#include "print.h"

/* Set the first three in a zeroed one. */
typedef struct cli_board {
    bool json, dry, quiet;
    int64_t counts[PROV_STEP_WAITING + 1], done, total;
    double saved;
    json_t *running; /* an object whose keys are names */
    bool in_line;    /* a step's output has not ended its line */
    cli_array array;
    cli_table table;
} cli_board;

prov_step_fn cli_board_report;
prov_output_fn cli_board_output;
/* Sums up a make that ended with `rc`, and gives the command's result. */
int cli_board_finish(cli_board *board, int rc);

#endif
