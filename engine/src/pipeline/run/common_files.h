/* Files that several steps have in common, and that no result of one step can stand for: those that
 * steps add to, use as scratch, or remove. */
#ifndef PROV__PIPELINE_RUN_COMMON_FILES_H
#define PROV__PIPELINE_RUN_COMMON_FILES_H

#include "pipeline/make_state.h"

/* A step that uses a file which another writes. */
typedef struct prov__file_read {
    size_t reader;
    size_t first_write; /* the file's, among the make's writes */
} prov__file_read;

/* All that the steps do to one path. */
typedef struct prov__common_file {
    const char *path;
    const prov__write *writes;
    size_t write_count;
    const prov__file_read *reads;
    size_t read_count;
} prov__common_file;

/* Whether the order of its writers matters to some step. */
bool prov__common_file_needs_turns(const prov__common_file *file);

/* Gives a `doubt` to each step whose work on the file cannot stand, and a `must_run` to those that
 * no result may serve. `positions` has each step's place in the make's order. */
int prov__common_file_judge(prov__make *make, const prov__common_file *file,
                            const size_t *positions);

/* Gives a notice for each log that has lost what a step that is up to date added to it. */
void prov__make_warn_of_lost_logs(const prov__make *make, prov_store *store);

#endif
